#include "host/simulate/scene.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "core/archive/transponders.h"
#include "core/base/array.h"
#include "core/file/path.h"
#include "core/frame/rate_ratio.h"
#include "core/text/text.h"
#include "host/correlator/backend/batch.h"

enum {
    FIRST_DAY = 3652, /* 1980-01-01: a zip has no earlier date */
    LAST_DAY = 47481, /* 2099-12-31 */
    MOST_DAYS = 3660,
    SAMPLED_TIMES = 97,
    LEAST_BIN_COUNT = 3,
};

/* Of a frame: a window that follows a peak further has too little left to find it. */
static const double FOLLOWED_SHARE = 0.9;

int64_t scene_next_tick(const struct scene *scene, int64_t tick)
{
    int64_t into_period = tick % scene->options->period_s;
    return into_period < scene->options->on_s ? tick
                                              : tick - into_period + scene->options->period_s;
}

static int64_t ticks_before(const struct simulate_options *options, int64_t tick)
{
    int64_t rest = tick % options->period_s;
    return tick / options->period_s * options->on_s + (rest < options->on_s ? rest : options->on_s);
}

int64_t scene_count_ticks(const struct scene *scene, int64_t first, int64_t last)
{
    return ticks_before(scene->options, last + 1) - ticks_before(scene->options, first);
}

struct random scene_random(const struct scene *scene, int64_t tick, size_t station)
{
    /* Streams are dealt in banks, so that a seed's noise does not depend on LIMIT_STATIONS. */
    enum { BANK = 256 };
    uint64_t place = station == SCENE_COMMON ? BANK : station % BANK + (station / BANK << 48);
    return random_stream(scene->options->seed ^ (tick ? scene->salt : 0),
                         (uint64_t)tick * (BANK + 1) + place);
}

double scene_pps_offset_us(const struct scene *scene, size_t station, const double arrival_s[])
{
    double first_us = scene->stations[0].pps_offset_us,
           own_us = scene->stations[station].pps_offset_us;
    if (!isnan(own_us))
        return own_us;
    return round(1e6 * (arrival_s[station] - arrival_s[0])) + (isnan(first_us) ? 0 : first_us);
}

static bool set_span(struct scene *scene, struct error *error)
{
    struct utc_span span = scene->job->span;
    if (span.from.day < FIRST_DAY || span.to.day > LAST_DAY ||
        span.to.day - span.from.day >= MOST_DAYS)
        return FAIL_USAGE(error, "--from and --to must lie in 1980 to 2099, within %d days",
                          MOST_DAYS);
    scene->first = (int64_t)span.from.day * UTC_DAY_S + (int64_t)ceil(span.from.second);
    scene->last = (int64_t)span.to.day * UTC_DAY_S + (int64_t)fmin(span.to.second, UTC_DAY_S - 1);
    if (scene_next_tick(scene, scene->first) > scene->last)
        return FAIL_USAGE(error, "no second from %s to %s is recorded; the next one is %s",
                          utc_format_short(span.from).text, utc_format(span.to, 0).text,
                          utc_format(utc_of_tick(scene_next_tick(scene, scene->first)), 0).text);
    return true;
}

/* Lowers the thresholds that a thinned day could never meet. */
static void adapt_thresholds(struct scene *scene)
{
    struct network *network = &scene->network;
    int64_t midnight = scene->first - scene->first % UTC_DAY_S;
    int64_t fullest_bin = LEAST_BIN_COUNT;
    for (int64_t at = midnight; at < midnight + UTC_DAY_S; at += network->average.bin_s) {
        int64_t count = scene_count_ticks(scene, at, at + network->average.bin_s - 1);
        fullest_bin = count > fullest_bin ? count : fullest_bin;
    }
    if (fullest_bin < network->average.min_count)
        network->average.min_count = (int)fullest_bin;
    int minutes = 0;
    for (int64_t at = midnight; at < midnight + UTC_DAY_S; at += 60)
        minutes += scene_count_ticks(scene, at, at + 59) > 0;
    if (minutes / 2 < network->orbit.min_minutes)
        network->orbit.min_minutes = minutes / 2 > 1 ? minutes / 2 : 1;
}

/* Makes the settings name the window, so that it stays put as the original's does. For frames that
 * it does not fit, it gets the usual proportions. */
static void fix_window(struct scene *scene)
{
    struct correlator_settings *correlator = &scene->network.correlator;
    struct utc time = utc_of_tick(scene->first);
    double window = dated_at(&correlator->window, time);
    double offset = dated_at(&correlator->offset, time);
    correlator->window.given = correlator->offset.given = true;
    if (isnan(offset) || window + fmax(offset, 2) <= correlator->samples)
        return;
    scene->window = correlator->window.steps[0];
    scene->window.value = floor(0.79 * correlator->samples);
    scene->offset = correlator->offset.steps[0];
    scene->offset.value = floor((correlator->samples - scene->window.value) / 2);
    correlator->window = (struct dated){&scene->window, 1, true};
    correlator->offset = (struct dated){&scene->offset, 1, true};
}

/* A window that the user left open stays so if a fixed one would miss a peak. */
static void adapt_window(struct scene *scene, double stray_s)
{
    struct correlator_settings *correlator = &scene->network.correlator;
    const struct correlator_settings given = *correlator;
    fix_window(scene);
    struct utc time = utc_of_tick(scene->first);
    double offset = dated_at(&correlator->offset, time);
    double after = correlator->samples - dated_at(&correlator->window, time) - offset;
    double reach_s =
        (fmin(offset, after) - fmin(EDGE_SAMPLES, (offset + after) / 4)) / scene->options->rate_hz;
    if (isnan(offset) || stray_s <= reach_s)
        return;
    const bool follows = !given.window.given && !given.offset.given;
    if (follows) {
        *correlator = given;
        reach_s = FOLLOWED_SHARE * correlator->samples / scene->options->rate_hz;
    }
    if (stray_s > reach_s)
        note(scene->job->notes, NOTE_WARNING,
             "a TDOA strays %.0f us from the PPS offsets, and the lags reach only %.0f us to one "
             "side, so some peaks may be missed. %s, or over a long span give --station-keeping",
             stray_s * 1e6, reach_s * 1e6,
             follows ? "Raise correlator.samples" : "Leave out correlator.window and offset");
}

/* Gives each station without a PPS offset its mean TDOA, and finds how far the TDOA of any
 * baseline strays from what the offsets allow for. */
static bool set_pps_offsets(struct scene *scene, double *stray_s, struct error *error)
{
    size_t count = scene->network.station_count;
    double(*arrivals_s)[LIMIT_STATIONS] = array_create(SAMPLED_TIMES, sizeof *arrivals_s, error);
    bool done = arrivals_s != NULL;
    for (int n = 0; done && n < SAMPLED_TIMES; n++) {
        int64_t tick = scene->first + (scene->last - scene->first) * n / (SAMPLED_TIMES - 1);
        done = truth_arrivals(scene->truth, utc_of_tick(tick), arrivals_s[n], error);
    }
    for (size_t i = 0; done && i < count; i++) {
        double mean_us = i == 0 ? 0 : scene->stations[0].pps_offset_us;
        for (int n = 0; n < SAMPLED_TIMES; n++)
            mean_us += arrivals_s[n][i] * 1e6 / SAMPLED_TIMES;
        if (isnan(scene->stations[i].pps_offset_us))
            scene->stations[i].pps_offset_us = round(mean_us) + 0.0; /* never -0 */
    }
    for (int n = 0; done && n < SAMPLED_TIMES; n++) {
        double earliest_s = INFINITY;
        double latest_s = -INFINITY;
        for (size_t i = 0; i < count; i++) {
            double rest_s = arrivals_s[n][i] - scene->stations[i].pps_offset_us * 1e-6;
            earliest_s = fmin(earliest_s, rest_s);
            latest_s = fmax(latest_s, rest_s);
        }
        *stray_s = fmax(*stray_s, latest_s - earliest_s);
    }
    free(arrivals_s);
    return done;
}

static bool name_archives(struct scene *scene, struct error *error)
{
    const char *folder = scene->job->fleet_dir ? scene->job->fleet_dir : scene->job->out_dir;
    for (size_t i = 0; i < scene->network.station_count; i++) {
        char *name = path_safe_name(scene->stations[i].name, error);
        if (name)
            scene->archives[i] = path_format(error, "%s/" SCENE_ARCHIVE_FOLDER "/%s", folder, name);
        free(name);
        if (!scene->archives[i])
            return false;
        scene->stations[i].archive = scene->archives[i];
    }
    return true;
}

/* The tag goes into the names of folders. */
static bool name_transponder_safely(struct scene *scene, struct error *error)
{
    struct satellite_settings *satellite = &scene->network.satellite;
    const struct utc end = utc_span_all().to;
    struct transponder each = transponder_at(satellite->transponder, utc_span_all().from);
    if (utc_compare(each.until, end) < 0) {
        for (bool last = false; !last; each = transponder_at(satellite->transponder, each.until)) {
            char *safe = path_safe_name(each.tag, error);
            bool same = safe && strcmp(safe, each.tag) == 0;
            free(safe);
            if (!same)
                return FAIL_USAGE(error, "%s: no folder can be named after the transponder %s",
                                  scene->network.path, each.tag);
            last = utc_compare(each.until, end) >= 0;
        }
        return true;
    }
    char usual[64] = "DVB-S-SIMULATED22000";
    if (satellite->fleet)
        snprintf(usual, sizeof usual, "DVB-S-SIMULATED22000N%td",
                 scene->job->network - satellite->fleet->satellites + 1);
    scene->transponder = path_safe_name(*each.tag ? each.tag : usual, error);
    satellite->transponder = scene->transponder;
    return scene->transponder != NULL;
}

static bool check_rates(const struct scene *scene, struct error *error)
{
    for (size_t i = 0; i < scene->network.station_count; i++) {
        const struct dated *ratio = &scene->stations[i].rate_ratio;
        for (size_t step = 0; step < ratio->count; step++) {
            if (ratio->steps[step].value < 0.5)
                return FAIL_USAGE(error, "%s: station %s: cannot simulate a rate_ratio below 0.5",
                                  scene->network.path, scene->stations[i].name);
        }
    }
    return true;
}

static bool adapt_settings(struct scene *scene, struct error *error)
{
    struct network *network = &scene->network;
    *network = *scene->job->network;
    scene->rate_ratio = network->stations[0].rate_ratio.steps[0];
    scene->rate_ratio.value = rate_ratio_of_scope(scene->options->rate_hz);
    for (size_t i = 0; i < network->station_count; i++) {
        scene->stations[i] = network->stations[i];
        scene->stations[i].archive = NULL;
        if (!scene->stations[i].rate_ratio.given)
            scene->stations[i].rate_ratio = (struct dated){&scene->rate_ratio, 1, true};
    }
    network->stations = scene->stations;
    if (scene->options->bias_ns > 0)
        network->orbit.bias_sigma_ns = scene->options->bias_ns;
    if (scene->options->wander_ns > 0)
        network->orbit.clock_sigma_ns = scene->options->wander_ns;
    adapt_thresholds(scene);
    double stray_s = 0;
    if (!scene->follows && !set_pps_offsets(scene, &stray_s, error))
        return false;
    if (scene->options->level == SIMULATE_AVERAGES)
        return true;

    if (!scene->follows)
        adapt_window(scene, stray_s);
    return check_rates(scene, error) && name_archives(scene, error) &&
           name_transponder_safely(scene, error);
}

struct scene *scene_create(const struct job *job, const struct simulate_options *options,
                           struct error *error)
{
    struct scene *scene = array_create(1, sizeof *scene, error);
    if (!scene)
        return NULL;
    scene->job = job;
    scene->options = options;
    const struct satellite_settings *satellite = &job->network->satellite;
    scene->salt = satellite->section ? text_hash(satellite->section) : 0;
    scene->follows = satellite->section || satellite->prior;
    if (set_span(scene, error))
        scene->truth = truth_create(job->network, job->span, &options->burns, job->notes, error);
    if (!scene->truth || !adapt_settings(scene, error))
        scene_destroy(&scene);
    return scene;
}

void scene_destroy(struct scene **scene)
{
    if (!*scene)
        return;
    for (size_t i = 0; i < LIMIT_STATIONS; i++)
        free((*scene)->archives[i]);
    free((*scene)->transponder);
    truth_destroy(&(*scene)->truth);
    free(*scene);
    *scene = NULL;
}
