/* A pass over the days: the cores read a day's hours, and one thread then adds them up in order. */
#include <stdlib.h>
#include <string.h>

#include "core/base/array.h"
#include "core/base/parallel.h"
#include "host/diagnose/rules.h"
#include "host/tools/check/hour.h"

enum {
    /* About a second's reading. An archive of no more frames is read whole. */
    SAMPLE_FRAMES = 20000,
    /* Tests of one station's signal in all, unless one a day comes to more. */
    STATION_TESTS = 2000,
    MOST_CHANGE_TESTS = 200,
    /* A brief check reads and tests so many times less. */
    BRIEF_PART = 50,
};

struct pass {
    struct inventory *inventory;
    size_t day, stride;
    struct hour *hours; /* by hour, then station */
    /* Each hour's first second with the most stations, and how many it has. */
    int64_t fullest[DAY_HOURS];
    size_t fullness[DAY_HOURS];
};

static size_t share_of(const struct inventory *inventory, size_t amount)
{
    return inventory->options->brief ? amount / BRIEF_PART : amount;
}

static int64_t hour_tick(const struct pass *pass, size_t hour)
{
    return (int64_t)pass->inventory->days.days[pass->day] * UTC_DAY_S + (int64_t)hour * HOUR_S;
}

static bool read_hour(void *context, size_t item, size_t worker, struct error *error)
{
    const struct pass *pass = context;
    const struct inventory *inventory = pass->inventory;
    return hour_read(inventory, item % inventory->count, hour_tick(pass, item / inventory->count),
                     pass->stride, inventory->readers[worker], &pass->hours[item], error);
}

static bool add_test(struct inventory *inventory, int64_t tick, struct error *error)
{
    if (!ARRAY_RESERVE(inventory->tests, inventory->test_capacity, inventory->test_count + 1,
                       error))
        return false;
    inventory->tests[inventory->test_count++] = tick;
    return true;
}

static bool add_setups(struct inventory *inventory, const struct hour *hour, struct error *error)
{
    for (size_t i = 0; i < hour->setup_count; i++) {
        struct change change = hour->setups[i];
        struct holding *holding = &inventory->holdings[change.station];
        change.before = holding->setup;
        holding->setup = change.after;
        if (change.before.count == 0 || !setups_differ(&change.before, &change.after))
            continue;
        if (!ARRAY_RESERVE(inventory->changes, inventory->change_capacity,
                           inventory->change_count + 1, error))
            return false;
        inventory->changes[inventory->change_count++] = change;
        if (inventory->change_count <= share_of(inventory, MOST_CHANGE_TESTS) &&
            !add_test(inventory, change.tick, error))
            return false;
    }
    return true;
}

/* A second that it has ends its gap. What it lacks before its first or after its last is no gap. */
static bool add_second(struct inventory *inventory, struct holding *holding, size_t day,
                       int64_t tick, struct error *error)
{
    if (holding->seconds > 0 && holding->gap.seconds > 0) {
        if (!ARRAY_RESERVE(inventory->gaps, inventory->gap_capacity, inventory->gap_count + 1,
                           error))
            return false;
        inventory->gaps[inventory->gap_count++] = holding->gap;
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
    struct inventory *inventory = pass->inventory;
    const struct hour *hours = pass->hours + number * inventory->count;
    uint16_t present[HOUR_S] = {0};
    for (size_t i = 0; i < inventory->count; i++)
        for (size_t second = 0; hours[i].seconds > 0 && second < HOUR_S; second++)
            present[second] += hours[i].has[second];
    pass->fullness[number] = 0;
    for (size_t second = 0; second < HOUR_S; second++) {
        if (!present[second])
            continue;
        int64_t tick = hour_tick(pass, number) + (int64_t)second, last = inventory->network.last;
        if (present[second] > pass->fullness[number]) {
            pass->fullness[number] = present[second];
            pass->fullest[number] = tick;
        }
        inventory->shared_seconds += present[second] > 1;
        inventory->network.gap = (struct gap){WHOLE_NETWORK, last + 1, tick - 1, tick - last - 1};
        if (!add_second(inventory, &inventory->network, pass->day, tick, error))
            return false;
        for (size_t i = 0; i < inventory->count; i++) {
            struct gap *gap = &inventory->holdings[i].gap;
            if (!hours[i].has[second])
                *gap = (struct gap){i, gap->seconds ? gap->first : tick, tick, gap->seconds + 1};
            else if (!add_second(inventory, &inventory->holdings[i], pass->day, tick, error))
                return false;
        }
    }
    return true;
}

/* A position is judged by the day's nearest, so that a poor fix for a while raises no alarm. */
static bool add_station_day(struct pass *pass, size_t station, struct error *error)
{
    struct inventory *inventory = pass->inventory;
    struct holding *holding = &inventory->holdings[station];
    struct nearest_fix nearest = NO_FIX;
    nearest.tick = holding->last;
    for (size_t number = 0; number < DAY_HOURS; number++) {
        struct hour *hour = &pass->hours[number * inventory->count + station];
        left_out_merge(&inventory->left_out, &hour->left_out);
        holding->days[pass->day].repeated += hour->repeated;
        inventory->frames_read += hour->read;
        if (*hour->tag)
            memcpy(holding->tag, hour->tag, sizeof holding->tag);
        nearest_fix_offer(&nearest, hour->fix);
        if (!add_setups(inventory, hour, error))
            return false;
    }
    if (holding->days[pass->day].seconds > 0)
        position_judge(inventory->job->network, inventory->geometry, station, nearest.tick,
                       nearest.place, &inventory->findings);
    return true;
}

/* Spreads the day's tests over its hours with the most stations. */
static bool plan_tests(const struct pass *pass, struct error *error)
{
    struct inventory *inventory = pass->inventory;
    size_t most = 2, count = 0;
    for (size_t number = 0; number < DAY_HOURS; number++)
        most = pass->fullness[number] > most ? pass->fullness[number] : most;
    size_t wanted = inventory->options->read_all ? DAY_HOURS
                                                 : share_of(inventory, STATION_TESTS) /
                                                       inventory->count / inventory->days.count;
    wanted = wanted < 1 ? 1 : wanted;
    int64_t ticks[DAY_HOURS];
    for (size_t number = 0; number < DAY_HOURS; number++)
        if (pass->fullness[number] >= (wanted >= DAY_HOURS ? 2 : most))
            ticks[count++] = pass->fullest[number];
    wanted = wanted < count ? wanted : count;
    for (size_t i = 0; i < wanted; i++)
        if (!add_test(inventory, ticks[(2 * i + 1) * count / (2 * wanted)], error))
            return false;
    return true;
}

static bool add_day(struct pass *pass, struct error *error)
{
    struct inventory *inventory = pass->inventory;
    bool done =
        parallel_for(DAY_HOURS * inventory->count, inventory->workers, read_hour, pass, error);
    for (size_t number = 0; done && number < DAY_HOURS; number++)
        done = add_hour(pass, number, error);
    for (size_t i = 0; done && i < inventory->count; i++)
        done = add_station_day(pass, i, error);
    return done && plan_tests(pass, error);
}

static void judge_holdings(struct inventory *inventory)
{
    const struct station *stations = inventory->job->network->stations;
    const struct holding *tagged = NULL;
    for (size_t i = 0; i < inventory->count; i++) {
        const struct holding *holding = &inventory->holdings[i];
        if (inventory->archives[i] && holding->seconds == 0 && inventory->network.seconds > 0)
            findings_meet(&inventory->findings, DOUBT_EMPTY, i, UNDATED,
                          "%s holds no usable frame of this span and transponder",
                          stations[i].archive);
        tagged = !tagged && *holding->tag ? holding : tagged;
        if (*holding->tag && transponders_differ(holding->tag, tagged->tag))
            findings_meet(&inventory->findings, DOUBT_TRANSPONDER, i, UNDATED,
                          "it recorded %s, and %s recorded %s", holding->tag,
                          stations[tagged - inventory->holdings].name, tagged->tag);
    }
}

bool inventory_cover(struct inventory *inventory, struct error *error)
{
    for (size_t i = 0; i <= inventory->count; i++) {
        struct holding *holding =
            i < inventory->count ? &inventory->holdings[i] : &inventory->network;
        holding->days = array_create(inventory->days.count, sizeof *holding->days, error);
        if (!holding->days)
            return false;
    }
    struct pass pass = {
        .inventory = inventory,
        .stride = inventory->options->read_all
                      ? 1
                      : inventory->frames / (share_of(inventory, SAMPLE_FRAMES) + 1) + 1,
        .hours = array_create(DAY_HOURS * inventory->count, sizeof *pass.hours, error)};
    const struct progress *progress = inventory->job->progress;
    bool done = pass.hours != NULL;
    for (; done && pass.day < inventory->days.count; pass.day++) {
        done = add_day(&pass, error);
        progress->show(progress->context, "check", "days", (double)pass.day + 1,
                       (double)inventory->days.count);
    }
    for (size_t i = 0; pass.hours && i < DAY_HOURS * inventory->count; i++) {
        free(pass.hours[i].setups);
        left_out_release(&pass.hours[i].left_out);
    }
    free(pass.hours);
    judge_holdings(inventory);
    return done;
}
