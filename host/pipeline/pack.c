#include "host/pipeline/pack.h"

#include <inttypes.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "core/archive/frame_log.h"
#include "core/base/array.h"
#include "core/base/parallel.h"
#include "core/file/path.h"
#include "core/file/whole_file.h"
#include "host/pipeline/correlate/sources.h"
#include "host/pipeline/tdoa_table.h"

#define SETTINGS_MARK "; Written by geotdoa pack, which may replace it.\n"

enum { HOUR_S = 3600, HOURS = 24 };

struct worker {
    struct archive_reader *reader;
    struct record_codec *codec;
    uint64_t counts[TALLY_COUNTS];
    uint64_t frames, bytes;
    /* Of the hour in hand; the log is made for its first frame. */
    char *path;
    struct frame_log *log;
    int32_t first;
    bool has_second[HOUR_S + 1]; /* from `first`, with room for a leap second */
};

struct packing {
    const struct job *job;
    struct network packed; /* a shallow copy, whose stations' archives are the logs */
    char *settings_path, *lists_dir;
    struct sources sources;
    struct tally *tally;
    struct worker *workers;
    size_t worker_count;
    uint64_t total;
    atomic_uint_least64_t done;

    int32_t day, first, last;
    struct skipped_list *skipped; /* for each hour and station */
};

static bool take_frame(void *context, const struct frame *frame, struct error *error)
{
    struct worker *worker = context;
    struct record record;
    if (!record_encode(worker->codec, frame, &record, error))
        return FAIL_AT(error, "%s", worker->path);
    if (!worker->log)
        worker->log = frame_log_create(worker->path, FRAME_LOG_REPLACE, error);
    worker->has_second[frame->second - worker->first] = true;
    worker->frames++;
    worker->bytes += record.size;
    return worker->log && frame_log_append(worker->log, record, error);
}

static bool copy_frames(struct packing *packing, struct worker *worker,
                        const struct archive_index *index, struct skipped_list *skipped,
                        struct error *error)
{
    const struct progress *progress = packing->job->progress;
    struct error list_error;
    struct skip_lister lister = {.list = skipped, .counts = worker->counts, .error = &list_error};
    for (int32_t second = 0; (second = archive_index_next(index, second)) >= 0; second++) {
        if (!archive_read_all(worker->reader, index, second,
                              &(struct frame_sink){take_frame, worker},
                              &(struct skip_sink){sources_list_skip, &lister}, error))
            return false;
        uint64_t done = ++packing->done;
        if (done % 64 == 0 && done < packing->total)
            progress->show(progress->context, "pack", "frames", (double)done,
                           (double)packing->total);
    }
    if (lister.failed)
        *error = list_error;
    return !lister.failed;
}

/* The log that is about to be replaced may be the only copy of recordings that have since gone. */
static bool keep_earlier_frames(const struct packing *packing, struct worker *worker,
                                const char *station, int32_t last, struct error *error)
{
    if (access(worker->path, F_OK) != 0)
        return true;
    struct archive_options options = {.station = station,
                                      .path = worker->path,
                                      .transponder = packing->packed.satellite.transponder,
                                      .span = utc_span_of_day(packing->day),
                                      .notes = packing->job->notes};
    struct archive *earlier = archive_open(&options, NULL, error);
    struct archive_index *index =
        earlier ? archive_index_create(earlier, packing->day, worker->first, last, error) : NULL;
    bool done = index != NULL;
    for (int32_t second = 0; done && (second = archive_index_next(index, second)) >= 0; second++)
        done = worker->has_second[second - worker->first] ||
               archive_read_all(worker->reader, index, second,
                                &(struct frame_sink){take_frame, worker}, NULL, error);
    archive_index_destroy(&index);
    archive_close(&earlier);
    return done;
}

/* A log's name holds its span, so a run over part of an hour never replaces a fuller log. */
static bool pack_hour(void *context, size_t item, size_t worker_number, struct error *error)
{
    struct packing *packing = context;
    struct worker *worker = &packing->workers[worker_number];
    size_t station = item % packing->sources.count;
    int32_t hour = (int32_t)(item / packing->sources.count);
    int32_t first = hour * HOUR_S, last = hour == HOURS - 1 ? UTC_DAY_S : first + HOUR_S - 1;
    first = first > packing->first ? first : packing->first;
    last = last < packing->last ? last : packing->last;
    if (first > last)
        return true;
    worker->first = first;
    memset(worker->has_second, 0, sizeof worker->has_second);
    worker->path =
        frame_log_path(packing->packed.stations[station].archive, packing->day, first, last, error);
    struct archive_index *index = worker->path
                                      ? archive_index_create(packing->sources.archives[station],
                                                             packing->day, first, last, error)
                                      : NULL;
    bool done = index && copy_frames(packing, worker, index, &packing->skipped[item], error);
    if (done && worker->log)
        done = keep_earlier_frames(packing, worker, packing->packed.stations[station].name, last,
                                   error) &&
               frame_log_commit(worker->log, error);
    archive_index_destroy(&index);
    frame_log_destroy(&worker->log);
    free(worker->path);
    return done;
}

static bool write_skipped(const struct packing *packing, struct error *error)
{
    struct skipped_list all = {0};
    const struct skipped_list *opening = &packing->sources.dated;
    bool done = true;
    for (size_t row = 0; done && row < opening->count; row++)
        done =
            opening->rows[row].day != packing->day || skipped_list_copy(&all, opening, row, error);
    for (size_t item = 0; item < HOURS * packing->sources.count; item++) {
        for (size_t row = 0; done && row < packing->skipped[item].count; row++)
            done = skipped_list_copy(&all, &packing->skipped[item], row, error);
        skipped_list_clear(&packing->skipped[item]);
    }
    skipped_list_sort(&all);
    struct skipped_table *table = done ? skipped_table_create(packing->lists_dir, packing->day,
                                                              packing->first, packing->last, error)
                                       : NULL;
    if (table)
        skipped_table_write(table, &all);
    done = table && skipped_table_commit(table, error);
    skipped_table_destroy(&table);
    skipped_list_release(&all);
    return done;
}

static bool pack_days(struct packing *packing, struct error *error)
{
    const struct sources *sources = &packing->sources;
    const struct progress *progress = packing->job->progress;
    struct utc_span span = sources->span;
    for (size_t n = 0; n < sources->count; n++)
        packing->total += archive_frame_estimate(sources->archives[n]);
    bool done = true;
    for (size_t n = 0; done && n < sources->day_count; n++) {
        packing->day = sources->days[n];
        packing->first = packing->day == span.from.day ? (int32_t)span.from.second : 0;
        packing->last = packing->day == span.to.day ? (int32_t)span.to.second : UTC_DAY_S;
        done = parallel_for(HOURS * sources->count, packing->worker_count, pack_hour, packing,
                            error) &&
               write_skipped(packing, error);
    }
    progress->show(progress->context, "pack", "frames", (double)packing->total,
                   (double)packing->total);
    return done;
}

static bool write_settings(const struct packing *packing, struct error *error)
{
    for (size_t n = 0; n < packing->packed.station_count; n++) {
        if (!path_make_folders(packing->packed.stations[n].archive, error))
            return false;
    }
    struct whole_file *file = whole_file_create(packing->settings_path, error);
    if (!file)
        return false;
    fputs(SETTINGS_MARK, whole_file_stream(file));
    bool done =
        network_write(&packing->packed, packing->job->out_dir, whole_file_stream(file), error) &&
        whole_file_commit(file, error);
    whole_file_destroy(&file);
    return done;
}

static bool find_within(const char *path, const char *folder, bool *within, struct error *error)
{
    char *route = path_relative(path, folder, error);
    if (!route)
        return false;
    *within |= strcmp(route, "..") != 0 && strncmp(route, "../", 3) != 0;
    free(route);
    return true;
}

/* Nothing may be written over the input or into it. */
static bool check_apart(const struct packing *packing, const char *logs_dir, struct error *error)
{
    const struct network *network = packing->job->network;
    bool overlap = false;
    for (size_t n = 0; n < network->station_count; n++) {
        const struct station *station = &network->stations[n];
        if (!find_within(logs_dir, station->archive, &overlap, error) ||
            !find_within(station->archive, logs_dir, &overlap, error))
            return false;
        if (overlap)
            return FAIL_USAGE(error, "%s overlaps the archive of %s: choose another folder with -o",
                              logs_dir, station->name);
    }
    if (!find_within(network->path, packing->settings_path, &overlap, error))
        return false;
    FILE *old = fopen(packing->settings_path, "re");
    if (old) {
        char line[sizeof SETTINGS_MARK];
        overlap |= !fgets(line, sizeof line, old) || strcmp(line, SETTINGS_MARK) != 0;
        fclose(old);
    }
    return !overlap || FAIL_USAGE(error, "pack would replace %s: choose another folder with -o",
                                  packing->settings_path);
}

static bool name_outputs(struct packing *packing, const char *logs_dir, struct error *error)
{
    const struct network *network = packing->job->network;
    packing->packed = *network;
    packing->packed.stations = array_create(network->station_count, sizeof(struct station), error);
    for (size_t n = 0; packing->packed.stations && n < network->station_count; n++) {
        struct station *station = &packing->packed.stations[n];
        *station = network->stations[n];
        char *name = path_safe_name(station->name, error);
        station->archive = name ? path_format(error, "%s/%s", logs_dir, name) : NULL;
        free(name);
        if (!station->archive)
            return false;
    }
    /* The lists that go with a folder's results stay as they are. */
    const char *out_dir = packing->job->out_dir;
    char *results = path_format(error, "%s/" TDOA_FOLDER, out_dir);
    if (results)
        packing->lists_dir =
            path_format(error, "%s%s", out_dir, access(results, F_OK) ? "" : "/pack");
    free(results);
    packing->settings_path = path_format(error, "%s/network.ini", out_dir);
    return packing->packed.stations && packing->lists_dir && packing->settings_path;
}

static bool prepare(struct packing *packing, struct error *error)
{
    size_t stations = packing->job->network->station_count;
    char *logs_dir = path_format(error, "%s/logs", packing->job->out_dir);
    bool named =
        logs_dir && name_outputs(packing, logs_dir, error) && check_apart(packing, logs_dir, error);
    free(logs_dir);
    if (!named)
        return false;
    packing->tally = tally_create(stations, error);
    packing->skipped = array_create(HOURS * stations, sizeof *packing->skipped, error);
    packing->workers = array_create(parallel_cores(), sizeof *packing->workers, error);
    if (!packing->tally || !packing->skipped || !packing->workers)
        return false;
    for (size_t cores = parallel_cores(); packing->worker_count < cores;) {
        struct worker *worker = &packing->workers[packing->worker_count++];
        worker->reader = archive_reader_create(error);
        worker->codec = record_codec_create(error);
        if (!worker->reader || !worker->codec)
            return false;
    }
    return true;
}

static bool pack(struct packing *packing, struct stage_summary *summary, struct error *error)
{
    const struct job *job = packing->job;
    bool is_part = utc_compare(job->span.from, utc_span_all().from) > 0 ||
                   utc_compare(job->span.to, utc_span_all().to) < 0;
    if (!sources_open(&packing->sources, job, packing->tally, error) ||
        !skipped_write_undated(packing->lists_dir, &packing->sources.undated, is_part, error) ||
        !pack_days(packing, error))
        return false;

    uint64_t frames = 0, bytes = 0, *counts = packing->tally->counts;
    for (size_t n = 0; n < packing->worker_count; n++) {
        const struct worker *worker = &packing->workers[n];
        frames += worker->frames;
        bytes += worker->bytes;
        counts[TALLY_DAMAGED] += worker->counts[TALLY_DAMAGED];
        counts[TALLY_NOT_WANTED] += worker->counts[TALLY_NOT_WANTED];
    }
    summary->rows += frames;
    summary->damaged += counts[TALLY_DAMAGED];
    if (counts[TALLY_DAMAGED] || counts[TALLY_NOT_WANTED])
        note(job->notes, counts[TALLY_DAMAGED] ? NOTE_WARNING : NOTE_INFO,
             "pack: skipped %" PRIu64 " damaged and %" PRIu64 " other pieces; see %s/skipped/",
             counts[TALLY_DAMAGED], counts[TALLY_NOT_WANTED], packing->lists_dir);
    if (frames == 0)
        return FAIL(error, "%s: the archives hold no usable frame%s", job->network->path,
                    is_part ? " between --from and --to" : "");
    if (!write_settings(packing, error))
        return false;
    note(job->notes, NOTE_INFO, "pack: %" PRIu64 " frames in %.1f MB; their settings are in %s",
         frames, (double)bytes / 1e6, packing->settings_path);
    return true;
}

static void release(struct packing *packing)
{
    size_t stations = packing->job->network->station_count;
    for (size_t n = 0; n < packing->worker_count; n++) {
        archive_reader_destroy(&packing->workers[n].reader);
        record_codec_destroy(&packing->workers[n].codec);
    }
    for (size_t n = 0; packing->skipped && n < HOURS * stations; n++)
        skipped_list_release(&packing->skipped[n]);
    for (size_t n = 0; packing->packed.stations && n < stations; n++)
        free(packing->packed.stations[n].archive);
    sources_close(&packing->sources);
    free(packing->packed.stations);
    free(packing->workers);
    free(packing->skipped);
    free(packing->tally);
    free(packing->lists_dir);
    free(packing->settings_path);
}

bool stage_pack(const struct job *job, struct stage_summary *summary, struct error *error)
{
    struct packing packing = {.job = job};
    bool done = network_require_archives(job->network, error) && prepare(&packing, error) &&
                pack(&packing, summary, error);
    release(&packing);
    return done;
}
