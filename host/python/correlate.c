/* Each station's part of the array is an archive, and the correlate stage's workers do the rest. */
#include <math.h>
#include <stdlib.h>

#include "core/archive/names.h"
#include "core/base/parallel.h"
#include "core/frame/timing.h"
#include "core/settings/fleet.h"
#include "host/python/samples.h"
#include "host/stages/correlate/worker_pool.h"
#include "host/stages/orbit/prior.h"

/* Rates that agree so well are one setting of the receivers, and their frames are not resampled. */
static const double SAME_RATE = 1e-3;

struct open_device {
    struct correlator *correlator;
    char settings[256]; /* that it was opened with */
};

struct array_station {
    const struct python_frames *frames;
    int32_t place; /* on the array's axis */
    double start_s;
    struct frame_supply supply;
};

struct array_run {
    struct python_caller *caller;
    const struct python_frames *frames;
    struct job job;
    int64_t *slots;
    struct array_station *stations; /* in the network's order */
    struct sources sources;
    struct lines data, skipped;
};

static enum verdict read_frame(const void *context, size_t index, void **room, struct frame *frame,
                               struct error *error)
{
    const struct array_station *station = context;
    const struct python_frames *frames = station->frames;
    const int64_t at = (int64_t)index * frames->shape[1] + station->place;
    const double *alike = frames->rate_hz + at - station->place;
    while (fabs(*alike - frames->rate_hz[at]) > SAME_RATE * *alike)
        alike++;
    frame->rate_hz = frames->rate_hz[at];
    frame->nominal_rate_hz = *alike;
    frame->start_s = frames->start_s ? frames->start_s[at] : station->start_s;
    enum verdict verdict =
        samples_of_array(frames, (int64_t)index, station->place, room, frame, error);
    if (verdict == VERDICT_SOUND && !frame_check_timing(frame, error)) {
        error->kind = ERROR_USAGE;
        error_prefix(error, "rate_hz or start_s of second %zu, station %d", index, station->place);
        return VERDICT_FAILED;
    }
    return verdict;
}

static bool add_line(struct lines *lines, const char *text, struct error *error)
{
    return lines_append(lines, text, strlen(text), error) && lines_append(lines, "\n", 1, error);
}

static bool place_stations(struct array_run *run, struct error *error)
{
    const struct network *network = run->job.network;
    const struct python_frames *frames = run->frames;
    if (!frames->stations && (size_t)frames->shape[1] != network->station_count)
        return FAIL_USAGE(error, "frames has %zu stations and %s has %zu; name them in stations",
                          (size_t)frames->shape[1], network->path, network->station_count);
    for (int32_t place = 0; place < frames->shape[1]; place++) {
        const char *name =
            frames->stations ? frames->stations[place] : network->stations[place].name;
        const int index = network_find_station(network, name);
        if (index < 0)
            return FAIL_USAGE(error, "stations: \"%s\" is not in %s", name, network->path);
        if (run->stations[index].frames)
            return FAIL_USAGE(error, "stations: \"%s\" is there twice", name);
        const double offset_us = network->stations[index].pps_offset_us;
        run->stations[index] = (struct array_station){
            frames, place, isnan(offset_us) ? 0 : offset_us * 1e-6,
            .supply = {run->slots, (size_t)frames->shape[0], read_frame, &run->stations[index]}};
    }
    for (size_t i = 0; i < network->station_count; i++)
        if (!add_line(&run->data, network->stations[i].name, error))
            return false;
    return lines_append(&run->data, "", 1, error);
}

static bool open_archives(struct array_run *run, struct error *error)
{
    const struct network *network = run->job.network;
    const size_t seconds = (size_t)run->frames->shape[0];
    run->slots = array_create(seconds, sizeof *run->slots, error);
    run->stations = array_create(network->station_count, sizeof *run->stations, error);
    run->sources.archives = array_create(network->station_count, sizeof(struct archive *), error);
    if (!run->slots || !run->stations || !run->sources.archives ||
        !add_line(&run->data, tdoa_header(network), error) || !place_stations(run, error))
        return false;
    for (size_t i = 0; i < seconds; i++)
        run->slots[i] = slot_of((int32_t)(run->frames->unix_s[i] / UTC_DAY_S),
                                (int32_t)(run->frames->unix_s[i] % UTC_DAY_S));
    run->sources.count = network->station_count;
    for (size_t i = 0; i < network->station_count; i++) {
        run->sources.archives[i] =
            archive_open_supplied(network->stations[i].name, &run->stations[i].supply, error);
        if (!run->sources.archives[i])
            return false;
    }
    return true;
}

static bool open_device(struct open_device *device, const struct job *job, struct error *error)
{
    const struct correlator_settings *wanted = &job->network->correlator;
    char settings[sizeof device->settings];
    snprintf(settings, sizeof settings, "%d %d %s", (int)wanted->backend, wanted->interpolation,
             wanted->device);
    if (device->correlator && strcmp(settings, device->settings) == 0 &&
        correlator_check_devices(device->correlator, error))
        return true;
    correlator_destroy(&device->correlator);
    memcpy(device->settings, settings, sizeof settings);
    device->correlator = worker_pool_open_device(job, true, error);
    return device->correlator != NULL;
}

static bool take_rows(void *context, const struct batch_output *output, struct error *error)
{
    struct array_run *run = context;
    if (run->caller->stop)
        return FAIL(error, "interrupted");
    const struct lines *rows = output->rows, *skipped = &output->skipped->lines;
    return (rows->size == 0 || lines_append(&run->data, rows->text, rows->size, error)) &&
           (skipped->size == 0 || lines_append(&run->skipped, skipped->text, skipped->size, error));
}

static bool correlate_days(struct array_run *run, struct worker_pool *pool, struct error *error)
{
    const struct network *network = run->job.network;
    struct tally *total = tally_create(network->station_count, error);
    struct tally *today = tally_create(network->station_count, error);
    bool done = total && today;
    for (int64_t first = 0, end = 0; done && first < run->frames->shape[0]; first = end) {
        const int32_t day = slot_day(run->slots[first]);
        while (end < run->frames->shape[0] && slot_day(run->slots[end]) == day)
            end++;
        struct worker_pool_task task = {.day = day,
                                        .first = slot_second(run->slots[first]),
                                        .last = slot_second(run->slots[end - 1]),
                                        .take = take_rows,
                                        .context = run,
                                        .tally = today,
                                        .in_numbers = true};
        task.read = presence_create(network->station_count, task.first, task.last, error);
        done = task.read && worker_pool_correlate(pool, &task, error);
        free(task.read);
        tally_judge_day(today, day);
        tally_add(total, today);
        tally_clear(today);
    }
    if (done) {
        /* The caller tells of what was skipped, as there is no skipped/ to point to. */
        for (size_t kind = 0; kind < TALLY_COUNTS; kind++)
            total->counts[kind] *= kind == TALLY_ROWS_RIVALLED;
        tally_report(total, network, run->job.notes);
    }
    free(total);
    free(today);
    return done;
}

/* As the command line does. */
static const struct network *choose_satellite(struct network *network, const char *name,
                                              const struct notes *notes, struct error *error)
{
    if (name)
        network->chosen = fleet_require(network, name, error);
    else if (fleet_size(network) > 1)
        error_set(error, ERROR_USAGE, "%s has %zu; name one", network->path, fleet_size(network));
    if (name ? !network->chosen : fleet_size(network) > 1) {
        error_prefix(error, "satellite");
        return NULL;
    }
    const struct network *own = fleet_member(network, 0);
    return prior_attach(network, notes, error) && prior_check(own, error) ? own : NULL;
}

int geotdoa_python_correlate(struct python_caller *caller, void **device, const char *network_path,
                             const char *const overrides[], size_t override_count,
                             const char *satellite, const struct python_frames *frames)
{
    struct error error;
    const struct notes notes = python_notes(caller);
    parallel_work_in_bulk(); /* the thread is this call's own */
    struct open_device *open = *device = *device ? *device : array_create(1, sizeof *open, &error);
    struct network *network =
        open ? network_load(network_path, overrides, override_count, &notes, &error) : NULL;
    const struct network *own =
        network ? choose_satellite(network, satellite, &notes, &error) : NULL;
    struct array_run run = {caller, frames,
                            .job = {.network = own, .notes = &notes, .progress = &progress_unseen}};
    struct worker_pool *pool = NULL;
    if (own && batch_check_settings(own, &error) && open_archives(&run, &error) &&
        open_device(open, &run.job, &error))
        pool = worker_pool_create(&run.job, &run.sources, open->correlator, &error);
    bool done = pool && correlate_days(&run, pool, &error);
    if (done) {
        caller->give(PYTHON_DATA, run.data.text, run.data.size);
        caller->give(PYTHON_SKIPPED, run.skipped.text, run.skipped.size);
    }
    worker_pool_destroy(&pool);
    sources_close(&run.sources);
    free(run.slots);
    free(run.stations);
    free(run.data.text);
    free(run.skipped.text);
    network_destroy(&network);
    return python_finish(caller, done, &error);
}
