/* Making the trials. Each station is correlated with one hub, so the work grows with the stations
 * and not with the baselines. */
#include "host/diagnose/signal_test.h"

#include <math.h>
#include <stdatomic.h>
#include <stdlib.h>

#include "core/base/array.h"
#include "core/base/parallel.h"
#include "host/diagnose/cross.h"

enum {
    TRIAL_S = 60,
    MOST_SECONDS = 8,     /* summed for a weak signal */
    INVERTED_SECONDS = 3, /* summed before a station is called inverted */
    MOST_HUBS = 4,        /* tried, as the first ones may be deaf */
};

/* Noise reaches 4.5 in the lags of a usual frame; Q = 3 is a height of about 5 in one second. */
static const double LEAST_HEIGHT = 7;
/* A peak has troughs beside it, which are deepest when a symbol is about one sample long. */
static const double CLEAR_RATIO = 1.25;

struct trials {
    struct survey *survey;
    struct cross **crosses; /* by worker */
    struct heard *heard;    /* by trial, then station */
    atomic_size_t done;
};

struct trial {
    const struct survey *survey;
    struct utc time;
    struct archive_reader *reader;
    struct cross *cross;
    struct archive_index *indexes[LIMIT_STATIONS];
    struct heard *heard;
};

/* READ_END also for a frame that is not recorded as the trial's first was. */
static enum read_result load(const struct trial *trial, size_t station, int32_t second,
                             enum cross_side side, struct error *error)
{
    struct frame frame;
    struct skip origin;
    enum read_result result =
        archive_read(trial->reader, trial->indexes[station], second, &frame, &origin, NULL, error);
    if (result != READ_OK)
        return result;
    struct setup setup = setup_of(&frame);
    if (setups_differ(&trial->heard[station].setup, &setup))
        return READ_END;
    const struct dated *invert = &trial->survey->job->network->stations[station].invert;
    return cross_load(trial->cross, side, &frame,
                      dated_at(invert, (struct utc){trial->time.day, second}) != 0, error)
               ? READ_OK
               : READ_FAILED;
}

static void hear(const struct cross_peak peaks[2], struct heard *heard)
{
    bool down = peaks[1].height > peaks[0].height;
    heard->shift = peaks[down].shift;
    if (peaks[down].height < LEAST_HEIGHT)
        heard->hearing = HEARD_NOTHING;
    else if (peaks[down].height < CLEAR_RATIO * peaks[!down].height)
        heard->hearing = HEARD_UNCLEAR;
    else
        heard->hearing = down ? HEARD_INVERTED : HEARD_UPRIGHT;
}

static bool try_pair(const struct trial *trial, size_t hub, size_t station, struct error *error)
{
    struct heard *heard = &trial->heard[station];
    int summed = 0;
    for (int32_t second = (int32_t)trial->time.second; second >= 0 && summed < MOST_SECONDS;
         second = archive_index_next(trial->indexes[station], second + 1)) {
        enum read_result result = load(trial, hub, second, CROSS_HUB, error);
        if (result == READ_OK)
            result = load(trial, station, second, CROSS_STATION, error);
        if (result == READ_END)
            continue;
        struct cross_peak peaks[2];
        if (result == READ_FAILED || !cross_add(trial->cross, summed++ == 0, peaks, error))
            return false;
        hear(peaks, heard);
        if (heard->hearing == HEARD_UPRIGHT ||
            (heard->hearing == HEARD_INVERTED && summed >= INVERTED_SECONDS))
            break;
    }
    return true;
}

static bool try_hubs(const struct trial *trial, struct error *error)
{
    struct heard *heard = trial->heard;
    size_t count = trial->survey->count, hubs = 0;
    for (size_t hub = 0; hub < count && hubs < MOST_HUBS; hub++) {
        if (heard[hub].hearing == HEARD_ABSENT)
            continue;
        hubs++;
        bool heard_any = false;
        for (size_t i = hub + 1; i < count; i++) {
            if (heard[i].hearing == HEARD_ABSENT ||
                heard[i].setup.nominal_rate_hz != heard[hub].setup.nominal_rate_hz)
                continue;
            if (!try_pair(trial, hub, i, error))
                return false;
            heard[hub].hearing = HEARD_NOTHING;
            heard_any |= heard[i].hearing > HEARD_NOTHING;
        }
        if (heard_any) {
            heard[hub].hearing = HEARD_UPRIGHT;
            heard[hub].shift = 0;
            break;
        }
    }
    return true;
}

static bool find_frame(struct trial *trial, size_t station, struct error *error)
{
    const struct archive *archive = trial->survey->holdings[station].archive;
    if (!archive)
        return true;
    int32_t second = (int32_t)trial->time.second;
    int32_t last = second + TRIAL_S < UTC_DAY_S ? second + TRIAL_S : UTC_DAY_S - 1;
    trial->indexes[station] = archive_index_create(archive, trial->time.day, second, last, error);
    if (!trial->indexes[station])
        return false;
    struct frame frame;
    struct skip origin;
    enum read_result result =
        archive_read(trial->reader, trial->indexes[station], second, &frame, &origin, NULL, error);
    const struct station *settings = &trial->survey->job->network->stations[station];
    if (result == READ_OK)
        trial->heard[station] =
            (struct heard){HEARD_UNTRIED, setup_of(&frame),
                           frame.rate_hz * station_rate_ratio(settings, &frame), 0};
    return result != READ_FAILED;
}

static bool make_trial(void *context, size_t item, size_t worker, struct error *error)
{
    struct trials *trials = context;
    const struct survey *survey = trials->survey;
    if (!trials->crosses[worker])
        trials->crosses[worker] = cross_create(error);
    struct trial trial = {.survey = survey,
                          .time = utc_of_tick(survey->trials[item]),
                          .reader = survey->readers[worker],
                          .cross = trials->crosses[worker],
                          .heard = trials->heard + item * survey->count};
    bool done = trial.cross != NULL;
    for (size_t i = 0; done && i < survey->count; i++)
        done = find_frame(&trial, i, error);
    /* What lies outside a chosen band may be another signal altogether. */
    if (isnan(survey->job->network->correlator.band_hz.low_hz))
        done = done && try_hubs(&trial, error);
    for (size_t i = 0; i < survey->count; i++)
        archive_index_destroy(&trial.indexes[i]);
    const struct progress *progress = survey->job->progress;
    progress->show(progress->context, "check", "trials", (double)++trials->done,
                   (double)survey->trial_count);
    return done;
}

static int compare_ticks(const void *left, const void *right)
{
    int64_t a = *(const int64_t *)left, b = *(const int64_t *)right;
    return (a > b) - (a < b);
}

static void order_trials(struct survey *survey)
{
    size_t count = survey->trial_count;
    if (count > 0)
        qsort(survey->trials, count, sizeof *survey->trials, compare_ticks);
    survey->trial_count = 0;
    for (size_t i = 0; i < count; i++)
        if (i == 0 || survey->trials[i] != survey->trials[survey->trial_count - 1])
            survey->trials[survey->trial_count++] = survey->trials[i];
}

bool survey_try_signal(struct survey *survey, struct error *error)
{
    order_trials(survey);
    struct trials trials = {
        .survey = survey,
        .crosses = array_create(survey->workers, sizeof(struct cross *), error),
        .heard = array_create(survey->trial_count * survey->count, sizeof *trials.heard, error)};
    bool done = trials.crosses && trials.heard &&
                parallel_for(survey->trial_count, survey->workers, make_trial, &trials, error);
    if (done)
        trials_judge(survey, trials.heard);
    for (size_t i = 0; trials.crosses && i < survey->workers; i++)
        cross_destroy(&trials.crosses[i]);
    free(trials.crosses);
    free(trials.heard);
    return done;
}
