/* A pass over the days: the cores read a day's hours, and one thread then adds them up in order. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "core/base/array.h"
#include "core/base/parallel.h"
#include "host/tools/check/hour.h"

enum {
    /* About a second's reading. An archive of no more frames is read whole. */
    SAMPLE_FRAMES = 20000,
    /* Trials of one station's signal in all, unless one a day comes to more. */
    STATION_TRIALS = 2000,
    MOST_CHANGE_TRIALS = 200,
};

struct pass {
    struct survey *survey;
    size_t day, stride;
    struct hour *hours; /* by hour, then station */
    /* Each hour's first second with the most stations, and how many it has. */
    int64_t fullest[DAY_HOURS];
    size_t fullness[DAY_HOURS];
};

static int64_t hour_tick(const struct pass *pass, size_t hour)
{
    return (int64_t)pass->survey->days[pass->day] * UTC_DAY_S + (int64_t)hour * HOUR_S;
}

static bool read_hour(void *context, size_t item, size_t worker, struct error *error)
{
    const struct pass *pass = context;
    const struct survey *survey = pass->survey;
    return hour_read(survey, item % survey->count, hour_tick(pass, item / survey->count),
                     pass->stride, survey->readers[worker], &pass->hours[item], error);
}

static bool add_trial(struct survey *survey, int64_t tick, struct error *error)
{
    if (!ARRAY_RESERVE(survey->trials, survey->trial_capacity, survey->trial_count + 1, error))
        return false;
    survey->trials[survey->trial_count++] = tick;
    return true;
}

static bool add_setups(struct survey *survey, const struct hour *hour, struct error *error)
{
    for (size_t i = 0; i < hour->setup_count; i++) {
        struct change change = hour->setups[i];
        struct holding *holding = &survey->holdings[change.station];
        change.before = holding->setup;
        holding->setup = change.after;
        if (change.before.count == 0 || !setups_differ(&change.before, &change.after))
            continue;
        if (!ARRAY_RESERVE(survey->changes, survey->change_capacity, survey->change_count + 1,
                           error))
            return false;
        survey->changes[survey->change_count++] = change;
        if (survey->change_count <= MOST_CHANGE_TRIALS && !add_trial(survey, change.tick, error))
            return false;
    }
    return true;
}

/* A second that it has ends its gap. What it lacks before its first or after its last is no gap. */
static bool add_second(struct survey *survey, struct holding *holding, size_t day, int64_t tick,
                       struct error *error)
{
    if (holding->seconds > 0 && holding->gap.seconds > 0) {
        if (!ARRAY_RESERVE(survey->gaps, survey->gap_capacity, survey->gap_count + 1, error))
            return false;
        survey->gaps[survey->gap_count++] = holding->gap;
    }
    holding->gap.seconds = 0;
    if (holding->seconds++ == 0)
        holding->first = tick;
    holding->last = tick;
    holding->days[day].seconds++;
    return true;
}

static bool add_hour(struct pass *pass, size_t number, struct error *error)
{
    struct survey *survey = pass->survey;
    const struct hour *hours = pass->hours + number * survey->count;
    uint16_t present[HOUR_S] = {0};
    for (size_t i = 0; i < survey->count; i++)
        for (size_t second = 0; hours[i].seconds > 0 && second < HOUR_S; second++)
            present[second] += hours[i].has[second];
    pass->fullness[number] = 0;
    for (size_t second = 0; second < HOUR_S; second++) {
        if (!present[second])
            continue;
        int64_t tick = hour_tick(pass, number) + (int64_t)second, last = survey->network.last;
        if (present[second] > pass->fullness[number]) {
            pass->fullness[number] = present[second];
            pass->fullest[number] = tick;
        }
        survey->shared_seconds += present[second] > 1;
        survey->network.gap = (struct gap){WHOLE_NETWORK, last + 1, tick - 1, tick - last - 1};
        if (!add_second(survey, &survey->network, pass->day, tick, error))
            return false;
        for (size_t i = 0; i < survey->count; i++) {
            struct gap *gap = &survey->holdings[i].gap;
            if (!hours[i].has[second])
                *gap = (struct gap){i, gap->seconds ? gap->first : tick, tick, gap->seconds + 1};
            else if (!add_second(survey, &survey->holdings[i], pass->day, tick, error))
                return false;
        }
    }
    return true;
}

/* A position is judged by the day's nearest, so that a poor fix for a while raises no alarm. */
static bool add_station_day(struct pass *pass, size_t station, struct error *error)
{
    struct survey *survey = pass->survey;
    struct holding *holding = &survey->holdings[station];
    const struct station *settings = &survey->job->network->stations[station];
    struct geodetic nearest = {NAN, NAN, NAN};
    double nearest_m = NAN;
    int64_t tick = holding->last;
    for (size_t number = 0; number < DAY_HOURS; number++) {
        struct hour *hour = &pass->hours[number * survey->count + station];
        left_out_merge(&survey->left_out, &hour->left_out);
        holding->days[pass->day].repeated += hour->repeated;
        survey->frames_read += hour->read;
        if (*hour->tag)
            memcpy(holding->tag, hour->tag, sizeof holding->tag);
        double apart_m =
            geodesy_distance_m(hour->place, station_place(settings, utc_of_tick(hour->place_tick)));
        if (!isnan(hour->place.latitude_deg) && (isnan(nearest_m) || apart_m < nearest_m)) {
            nearest = hour->place;
            nearest_m = apart_m;
            tick = hour->place_tick;
        }
        if (!add_setups(survey, hour, error))
            return false;
    }
    if (holding->days[pass->day].seconds > 0)
        survey_judge_position(survey, station, tick, nearest);
    return true;
}

/* Spreads the day's trials over its hours with the most stations. */
static bool plan_trials(const struct pass *pass, struct error *error)
{
    struct survey *survey = pass->survey;
    size_t most = 2, count = 0;
    for (size_t number = 0; number < DAY_HOURS; number++)
        most = pass->fullness[number] > most ? pass->fullness[number] : most;
    size_t wanted =
        survey->options->read_all ? DAY_HOURS : STATION_TRIALS / survey->count / survey->day_count;
    wanted = wanted < 1 ? 1 : wanted;
    int64_t ticks[DAY_HOURS];
    for (size_t number = 0; number < DAY_HOURS; number++)
        if (pass->fullness[number] >= (wanted >= DAY_HOURS ? 2 : most))
            ticks[count++] = pass->fullest[number];
    wanted = wanted < count ? wanted : count;
    for (size_t i = 0; i < wanted; i++)
        if (!add_trial(survey, ticks[(2 * i + 1) * count / (2 * wanted)], error))
            return false;
    return true;
}

static bool add_day(struct pass *pass, struct error *error)
{
    struct survey *survey = pass->survey;
    bool done = parallel_for(DAY_HOURS * survey->count, survey->workers, read_hour, pass, error);
    for (size_t number = 0; done && number < DAY_HOURS; number++)
        done = add_hour(pass, number, error);
    for (size_t i = 0; done && i < survey->count; i++)
        done = add_station_day(pass, i, error);
    return done && plan_trials(pass, error);
}

static void judge_holdings(struct survey *survey)
{
    const struct station *stations = survey->job->network->stations;
    const struct holding *tagged = NULL;
    for (size_t i = 0; i < survey->count; i++) {
        const struct holding *holding = &survey->holdings[i];
        if (holding->archive && holding->seconds == 0 && survey->network.seconds > 0)
            check_findings_add(&survey->findings, DOUBT_EMPTY, i, UNDATED,
                               "%s holds no usable frame of this span and transponder",
                               stations[i].archive);
        tagged = !tagged && *holding->tag ? holding : tagged;
        if (*holding->tag && !name_suits_transponder(holding->tag, tagged->tag) &&
            !name_suits_transponder(tagged->tag, holding->tag))
            check_findings_add(&survey->findings, DOUBT_TRANSPONDER, i, UNDATED,
                               "it recorded %s, and %s recorded %s", holding->tag,
                               stations[tagged - survey->holdings].name, tagged->tag);
    }
}

bool survey_cover(struct survey *survey, struct error *error)
{
    for (size_t i = 0; i <= survey->count; i++) {
        struct holding *holding = i < survey->count ? &survey->holdings[i] : &survey->network;
        holding->days = array_create(survey->day_count, sizeof *holding->days, error);
        if (!holding->days)
            return false;
    }
    struct pass pass = {
        .survey = survey,
        .stride = survey->options->read_all ? 1 : survey->frames / (SAMPLE_FRAMES + 1) + 1,
        .hours = array_create(DAY_HOURS * survey->count, sizeof *pass.hours, error)};
    const struct progress *progress = survey->job->progress;
    bool done = pass.hours != NULL;
    for (; done && pass.day < survey->day_count; pass.day++) {
        done = add_day(&pass, error);
        progress->show(progress->context, "check", "days", (double)pass.day + 1,
                       (double)survey->day_count);
    }
    for (size_t i = 0; pass.hours && i < DAY_HOURS * survey->count; i++) {
        free(pass.hours[i].setups);
        left_out_release(&pass.hours[i].left_out);
    }
    free(pass.hours);
    judge_holdings(survey);
    return done;
}
