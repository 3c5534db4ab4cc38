/* The simulated archives. All cores make a round of frames, which one thread then appends to the
 * stations' zips. A frame depends on the seed, its second and its station alone. */
#include <libdeflate.h>
#include <stdlib.h>

#include "core/archive/transponders.h"
#include "core/base/array.h"
#include "core/base/parallel.h"
#include "core/file/path.h"
#include "host/simulate/clocks.h"
#include "host/simulate/member.h"
#include "host/simulate/scene.h"
#include "host/simulate/tuner.h"
#include "host/simulate/zip_writer.h"

enum {
    HOUR_S = 3600,
    ROUND_SAMPLES = 1 << 20, /* for each worker: about a hundred frames of the usual length */
    /* Deflating is the largest cost even so. Level 1 would save 0.2 ms a frame, but its zips take
     * 60% longer to inflate than a usual zip tool's, against 20% for this level. */
    DEFLATE_LEVEL = 3,
};

/* One thread's. */
struct worker {
    struct tuner *receiver;
    struct libdeflate_compressor *compressor;
    char *text;
    float *scratch;
};

struct writer {
    const struct scene *scene;
    size_t stations, samples;
    struct worker *workers;
    size_t worker_count;
    struct zip_writer *zips[LIMIT_STATIONS];
    int64_t hour;                   /* of the open zips */
    struct transponder transponder; /* and theirs */

    /* A round: frame n is of second n / stations and station n % stations. */
    size_t most_seconds;
    int64_t *ticks;
    double *arrivals_s;
    struct deflated_member *members;
    size_t deflated_room;
};

static bool start_worker(struct worker *worker, size_t samples, struct error *error)
{
    worker->receiver = tuner_create(samples, error);
    worker->compressor = libdeflate_alloc_compressor(DEFLATE_LEVEL);
    worker->text = malloc(member_room(samples));
    worker->scratch = malloc(samples * sizeof *worker->scratch);
    return (worker->receiver && worker->compressor && worker->text && worker->scratch) ||
           FAIL_MEMORY(error);
}

static struct reception plan_reception(const struct scene *scene, int64_t tick, size_t index,
                                       const double arrival_s[])
{
    const struct station *station = &scene->stations[index];
    struct utc time = utc_of_tick(tick);
    struct random common = scene_random(scene, tick, SCENE_COMMON);
    struct random tuner = scene_random(scene, 0, index);
    struct reception reception = {
        .stream = random_bits(&common),
        .rate_hz = scene->options->rate_hz * dated_at(&station->rate_ratio, time),
        .carrier_hz = scene->options->carrier_hz * (2 * random_uniform(&tuner) - 1),
        .esn0_db = scene->options->esn0_db,
        .swap_iq = dated_at(&station->invert, time) != 0,
        .random = scene_random(scene, tick, index),
    };
    double pulse_s = scene_pps_offset_us(scene, index, arrival_s) * 1e-6 +
                     scene->options->jitter_ns * 1e-9 * random_normal(&reception.random);
    reception.start_s =
        pulse_s - arrival_s[index] - dated_at(&station->delay_m, time) / LIGHT_M_PER_S;
    return reception;
}

static bool make_frame(void *context, size_t frame, size_t thread, struct error *error)
{
    const struct writer *writer = context;
    const struct scene *scene = writer->scene;
    struct worker *worker = &writer->workers[thread];
    if (!worker->receiver && !start_worker(worker, writer->samples, error))
        return false;
    int64_t tick = writer->ticks[frame / writer->stations];
    size_t index = frame % writer->stations;
    const double *arrival_s = writer->arrivals_s + frame - index;
    const int8_t *iq =
        tuner_record(worker->receiver, plan_reception(scene, tick, index, arrival_s), error);
    if (!iq)
        return false;

    const struct station *station = &scene->stations[index];
    struct member_header header = {station_place(station, utc_of_tick(tick)),
                                   scene_pps_offset_us(scene, index, arrival_s),
                                   scene->options->rate_hz, writer->samples};
    const char *end = scene->options->raw_iq
                          ? member_put_raw(worker->text, &header, iq)
                          : member_put_detected(worker->text, &header, iq, worker->scratch);
    struct deflated_member *member = &writer->members[frame];
    if (!member->bytes)
        member->bytes = malloc(writer->deflated_room);
    if (!member->bytes)
        return FAIL_MEMORY(error);
    member->unpacked_size = (size_t)(end - worker->text);
    member->crc = libdeflate_crc32(0, worker->text, member->unpacked_size);
    member->size =
        libdeflate_deflate_compress(worker->compressor, worker->text, member->unpacked_size,
                                    member->bytes, writer->deflated_room);
    return true;
}

static bool close_zip(struct zip_writer **zip, struct error *error)
{
    bool done = !*zip || zip_writer_commit(*zip, error);
    zip_writer_destroy(zip);
    return done;
}

/* `stamp` is YYYYMMDD_HHMMSS. */
static struct zip_writer *open_zip(const struct scene *scene, size_t station, const char *stamp,
                                   const char *tag, struct error *error)
{
    struct path_text path =
        path_print("%s/%.4s/%.6s%s-S%zu/%.8s%s-S%zu/%s" SCENE_ZIP_MARK, scene->archives[station],
                   stamp, stamp, tag, station, stamp, tag, station, stamp);
    return zip_writer_create(path.text, error);
}

static bool store_second(struct writer *writer, int64_t tick, const struct deflated_member *members,
                         struct error *error)
{
    struct utc time = utc_of_tick(tick);
    const struct utc_text iso = utc_format(time, 0);
    char stamp[UTC_TEXT_SIZE];
    char name[UTC_TEXT_SIZE + 4];
    snprintf(stamp, sizeof stamp, "%.4s%.2s%.2s_%.2s%.2s%.2s", iso.text, iso.text + 5, iso.text + 8,
             iso.text + 11, iso.text + 14, iso.text + 17);
    snprintf(name, sizeof name, "%s.txt", stamp);
    bool new_hour =
        tick / HOUR_S != writer->hour || utc_compare(time, writer->transponder.until) >= 0;
    writer->transponder = transponder_at(writer->scene->network.satellite.transponder, time);
    writer->hour = tick / HOUR_S;
    for (size_t i = 0; i < writer->stations; i++) {
        struct zip_writer **zip = &writer->zips[i];
        if (new_hour || zip_writer_is_full(*zip)) {
            if (!close_zip(zip, error))
                return false;
            *zip = open_zip(writer->scene, i, stamp, writer->transponder.tag, error);
        }
        if (!*zip || !zip_writer_add(*zip, name, time, &members[i], error))
            return false;
    }
    return true;
}

static bool write_rounds(struct writer *writer, FILE *truth_table, struct error *error)
{
    const struct scene *scene = writer->scene;
    const struct progress *progress = scene->job->progress;
    size_t stations = writer->stations;
    double total = (double)scene_count_ticks(scene, scene->first, scene->last) * (double)stations;
    double done = 0;
    struct clocks clocks;
    clocks_start(&clocks, scene);
    for (int64_t tick = scene_next_tick(scene, scene->first); tick <= scene->last;) {
        size_t seconds = 0;
        for (; seconds < writer->most_seconds && tick <= scene->last; seconds++) {
            double *arrival_s = writer->arrivals_s + seconds * stations;
            if (!truth_arrivals(scene->truth, utc_of_tick(tick), arrival_s, error))
                return false;
            clocks_add(&clocks, utc_of_tick(tick), arrival_s, truth_table);
            writer->ticks[seconds] = tick;
            tick = scene_next_tick(scene, tick + 1);
        }
        if (!parallel_for(seconds * stations, writer->worker_count, make_frame, writer, error))
            return false;
        for (size_t i = 0; i < seconds; i++) {
            if (!store_second(writer, writer->ticks[i], writer->members + i * stations, error))
                return false;
        }
        done += (double)(seconds * stations);
        progress->show(progress->context, "simulate", "frames", done, total);
    }
    for (size_t i = 0; i < stations; i++) {
        if (!close_zip(&writer->zips[i], error))
            return false;
    }
    return true;
}

static void release(struct writer *writer)
{
    for (size_t i = 0; writer->workers && i < writer->worker_count; i++) {
        tuner_destroy(&writer->workers[i].receiver);
        libdeflate_free_compressor(writer->workers[i].compressor);
        free(writer->workers[i].text);
        free(writer->workers[i].scratch);
    }
    for (size_t i = 0; writer->members && i < writer->most_seconds * writer->stations; i++)
        free(writer->members[i].bytes);
    for (size_t i = 0; i < writer->stations; i++)
        zip_writer_destroy(&writer->zips[i]);
    free(writer->workers);
    free(writer->ticks);
    free(writer->arrivals_s);
    free(writer->members);
}

bool scene_write_archives(const struct scene *scene, FILE *truth_table, struct error *error)
{
    struct writer writer = {
        .scene = scene,
        .stations = scene->network.station_count,
        .samples = (size_t)scene->network.correlator.samples,
        .worker_count = parallel_cores(),
        .hour = -1,
    };
    writer.deflated_room = libdeflate_deflate_compress_bound(NULL, member_room(writer.samples));
    writer.most_seconds =
        writer.worker_count * ROUND_SAMPLES / writer.samples / writer.stations + 1;
    size_t frames = writer.most_seconds * writer.stations;
    writer.workers = array_create(writer.worker_count, sizeof *writer.workers, error);
    writer.ticks = array_create(writer.most_seconds, sizeof *writer.ticks, error);
    writer.arrivals_s = array_create(frames, sizeof *writer.arrivals_s, error);
    writer.members = array_create(frames, sizeof *writer.members, error);
    bool done = writer.workers && writer.ticks && writer.arrivals_s && writer.members &&
                write_rounds(&writer, truth_table, error);
    release(&writer);
    return done;
}
