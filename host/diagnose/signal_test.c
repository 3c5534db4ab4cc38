#include "host/diagnose/signal_test.h"

#include <math.h>
#include <stdatomic.h>
#include <stdlib.h>

#include "core/base/array.h"
#include "core/base/parallel.h"

enum {
    TEST_S = 60,
    MOST_SECONDS = 8,     /* summed for a weak signal */
    INVERTED_SECONDS = 3, /* summed before a station is called inverted */
    MOST_HUBS = 4,        /* tried, as the first ones may have no signal */
};

struct worker {
    struct archive_reader *reader;
    struct cross *cross;
    struct waveform hub, station;
    struct archive_index *indexes[LIMIT_STATIONS]; /* of the test in hand */
};

struct testing {
    const struct progress *progress;
    struct archive *const *archives;
    struct worker *workers;
    struct signal_test *tests;
    size_t count;
    atomic_size_t done;
};

struct setup setup_of(const struct frame *frame)
{
    return (struct setup){frame->nominal_rate_hz, frame->start_s, frame->count};
}

bool setups_differ(const struct setup *a, const struct setup *b)
{
    /* PPS offsets are whole microseconds, and a frame may start anywhere within a sample. */
    double leeway_s = fmax(0.5e-6, 1.5 / a->nominal_rate_hz);
    return a->nominal_rate_hz != b->nominal_rate_hz || a->count != b->count ||
           fabs(a->start_s - b->start_s) > leeway_s;
}

/* READ_END also for a frame that is not recorded as the test's first was. */
static enum read_result load(const struct signal_test *test, const struct worker *worker,
                             size_t station, struct utc time, struct waveform *waveform,
                             struct error *error)
{
    struct frame frame;
    enum read_result result =
        archive_read(worker->reader, worker->indexes[station], (int32_t)time.second, &frame,
                     &(struct skip){0}, NULL, error);
    if (result != READ_OK)
        return result;
    struct setup setup = setup_of(&frame);
    if (setups_differ(&test->arrivals[station].setup, &setup))
        return READ_END;
    bool invert = dated_at(&test->network->stations[station].invert, time) != 0;
    return waveform_load(waveform, &frame, true, invert, error) ? READ_OK : READ_FAILED;
}

static bool scan_pair(const struct signal_test *test, struct worker *worker, size_t hub,
                      size_t station, struct error *error)
{
    struct arrival *arrival = &test->arrivals[station];
    int summed = 0;
    struct utc time = utc_of_tick(test->tick);
    for (int32_t second = (int32_t)time.second; second >= 0 && summed < MOST_SECONDS;
         second = archive_index_next(worker->indexes[station], second + 1)) {
        time.second = second;
        enum read_result result = load(test, worker, hub, time, &worker->hub, error);
        if (result == READ_OK)
            result = load(test, worker, station, time, &worker->station, error);
        if (result == READ_END)
            continue;
        struct lag_scan scan;
        if (result == READ_FAILED ||
            !cross_scan(worker->cross, &worker->station, &worker->hub, summed++ == 0, &scan, error))
            return false;
        arrival->scanned = true;
        arrival->sign = scan.sign;
        arrival->shift = scan.shift;
        if (scan.sign == SIGN_UPRIGHT || (scan.sign == SIGN_INVERTED && summed >= INVERTED_SECONDS))
            break;
    }
    return true;
}

static bool try_hubs(const struct signal_test *test, struct worker *worker, struct error *error)
{
    struct arrival *all = test->arrivals;
    size_t count = test->network->station_count, hubs = 0;
    for (size_t hub = 0; hub < count && hubs < MOST_HUBS; hub++) {
        hubs += all[hub].present;
        for (size_t i = hub + 1; all[hub].present && i < count; i++) {
            if (!all[i].present || all[i].setup.nominal_rate_hz != all[hub].setup.nominal_rate_hz)
                continue;
            if (!scan_pair(test, worker, hub, i, error))
                return false;
            all[hub].scanned = true;
            all[hub].shift = 0;
            if (all[i].sign != SIGN_NONE)
                all[hub].sign = SIGN_UPRIGHT;
        }
        if (all[hub].sign != SIGN_NONE)
            break;
    }
    return true;
}

static bool find_frame(const struct signal_test *test, struct worker *worker, size_t station,
                       const struct archive *archive, struct error *error)
{
    struct utc time = utc_of_tick(test->tick);
    int32_t second = (int32_t)time.second;
    int32_t last = second + TEST_S < UTC_DAY_S ? second + TEST_S : UTC_DAY_S - 1;
    worker->indexes[station] = archive_index_create(archive, time.day, second, last, error);
    if (!worker->indexes[station])
        return false;
    struct frame frame;
    enum read_result result = archive_read(worker->reader, worker->indexes[station], second, &frame,
                                           &(struct skip){0}, NULL, error);
    const struct station *settings = &test->network->stations[station];
    if (result == READ_OK)
        test->arrivals[station] =
            (struct arrival){.present = true,
                             .setup = setup_of(&frame),
                             .rate_hz = frame.rate_hz * station_rate_ratio(settings, &frame)};
    return result != READ_FAILED;
}

static bool make_test(void *context, size_t item, size_t number, struct error *error)
{
    struct testing *testing = context;
    const struct signal_test *test = &testing->tests[item];
    struct worker *worker = &testing->workers[number];
    if (!worker->reader && (worker->cross = cross_create(error)))
        worker->reader = archive_reader_create(error);
    bool done = worker->reader != NULL;
    for (size_t i = 0; done && i < test->network->station_count; i++)
        done = !testing->archives[i] || find_frame(test, worker, i, testing->archives[i], error);
    /* What lies outside a chosen band may be another signal altogether. */
    if (isnan(test->network->correlator.band_hz.low_hz))
        done = done && try_hubs(test, worker, error);
    for (size_t i = 0; i < test->network->station_count; i++)
        archive_index_destroy(&worker->indexes[i]);
    testing->progress->show(testing->progress->context, "check", "tests", (double)++testing->done,
                            (double)testing->count);
    return done;
}

static int compare_ticks(const void *left, const void *right)
{
    int64_t a = *(const int64_t *)left, b = *(const int64_t *)right;
    return (a > b) - (a < b);
}

bool signal_tests_run(const struct job *job, struct archive *const archives[], int64_t ticks[],
                      size_t *count, struct findings *findings, struct error *error)
{
    size_t stations = job->network->station_count, cores = parallel_cores();
    struct testing testing = {job->progress, archives,
                              array_create(cores, sizeof *testing.workers, error),
                              .tests = array_create(*count, sizeof *testing.tests, error)};
    struct arrival *arrivals = array_create(*count * stations, sizeof *arrivals, error);
    bool done = testing.workers && testing.tests && arrivals;
    bool geometry = network_require_geometry(job->network, &(struct error){0});
    if (*count > 0)
        qsort(ticks, *count, sizeof *ticks, compare_ticks);
    for (size_t i = 0; done && i < *count; i++)
        if (i == 0 || ticks[i] != ticks[i - 1])
            testing.tests[testing.count++] = (struct signal_test){
                job->network, geometry, findings, ticks[i], arrivals + i * stations};
    *count = testing.count;
    done = done && parallel_for(testing.count, cores, make_test, &testing, error);
    if (done)
        signal_tests_judge(testing.tests, testing.count);
    for (size_t i = 0; testing.workers && i < cores; i++) {
        archive_reader_destroy(&testing.workers[i].reader);
        cross_destroy(&testing.workers[i].cross);
        free(testing.workers[i].hub.values);
        free(testing.workers[i].station.values);
    }
    free(testing.workers);
    free(testing.tests);
    free(arrivals);
    return done;
}
