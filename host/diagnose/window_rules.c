/* Whether the settings' window holds each baseline's peak: where a test found it, or else where
 * the geometry puts it. */
#include "host/diagnose/signal_test.h"

#include <inttypes.h>
#include <math.h>

#include "host/correlator/backend/batch.h"
#include "host/correlator/method/window.h"
#include "host/diagnose/rules.h"
#include "host/stages/correlate/placement.h"

/* How far from the slot's own TDOA a peak that was not found may yet be. */
static const double WANDER_S = 20e-6;

struct judging {
    const struct signal_test *test;
    double expected_s[LIMIT_STATIONS]; /* NaN without the geometry */
    double offset;                     /* NaN for auto */
    uint32_t window;
    bool follows;
    size_t hub; /* the station that is in every row, or WHOLE_NETWORK */
};

struct miss {
    double beyond_s; /* past the nearer end of the usable lags; above 0 for a miss */
    double tdoa_s;
    bool measured;
};

static bool is_computed(const struct judging *judging, size_t station, size_t reference)
{
    const struct arrival *ours = &judging->test->arrivals[station],
                         *theirs = &judging->test->arrivals[reference];
    size_t hub = judging->hub;
    return ours->present && theirs->present &&
           ours->setup.nominal_rate_hz == theirs->setup.nominal_rate_hz &&
           (hub == WHOLE_NETWORK || hub == station || hub == reference);
}

static struct miss judge_pair(const struct judging *judging, size_t station, size_t reference)
{
    const struct arrival *ours = &judging->test->arrivals[station],
                         *theirs = &judging->test->arrivals[reference];
    uint32_t count = ours->setup.count;
    double expected =
        (judging->expected_s[station] - judging->expected_s[reference]) * ours->rate_hz;
    struct miss miss = {.measured = ours->sign != SIGN_NONE && theirs->sign != SIGN_NONE};
    double shift = miss.measured ? ours->shift - theirs->shift : expected;
    miss.tdoa_s = shift / ours->rate_hz + ours->setup.start_s - theirs->setup.start_s;
    if (judging->follows) {
        /* Whatever a test finds is followed, and a peak that none finds may be anywhere. */
        miss.beyond_s =
            miss.measured ? 0 : fmax(shift - count, -shift - theirs->setup.count) / ours->rate_hz;
        return miss;
    }
    struct window window = {0, judging->window};
    if (isnan(judging->offset)) {
        struct window_request request = {count, theirs->setup.count, judging->window, ours->rate_hz,
                                         expected};
        if (!window_place(&request, &window)) {
            miss.beyond_s = INFINITY;
            return miss;
        }
    } else {
        window.offset = (uint32_t)judging->offset;
        if (window.offset + window.length > theirs->setup.count || window.length + 2 > count) {
            findings_meet(judging->test->findings, FAULT_LONG_WINDOW, WHOLE_NETWORK,
                          judging->test->tick,
                          "window = %" PRIu32 " from offset = %" PRIu32
                          " does not fit frames of %" PRIu32 " samples",
                          window.length, window.offset,
                          count < theirs->setup.count ? count : theirs->setup.count);
            return miss;
        }
    }
    double lag = window.offset + shift, last = count - window.length;
    double edge = miss.measured ? fmin(EDGE_SAMPLES, floor(last / 4)) : -WANDER_S * ours->rate_hz;
    miss.beyond_s = fmax(edge - lag, lag - (last - edge)) / ours->rate_hz;
    return miss;
}

static void blame(const struct judging *judging, size_t culprit, size_t other)
{
    size_t station = culprit > other ? culprit : other, reference = culprit + other - station;
    struct miss miss = judge_pair(judging, station, reference);
    const struct arrival *all = judging->test->arrivals;
    const char *remedy = "check the positions, satellite.longitude_deg and the PPS offsets";
    double offsets_s = all[station].setup.start_s - all[reference].setup.start_s;
    double frame_s = all[station].setup.count / all[station].rate_hz;
    if (fabs(miss.tdoa_s - offsets_s) >= frame_s)
        remedy =
            "the frames share no signal, unless a position or satellite.longitude_deg is wrong";
    else if (!isnan(judging->offset))
        remedy = "set correlator.offset = auto, or leave out both it and window";
    double sign = culprit == station ? 1 : -1;
    findings_meet(judging->test->findings, FAULT_PEAK_OUTSIDE, culprit, judging->test->tick,
                  "the window cannot hold its peak with %s, as the TDOA is %.0f us %s and the PPS "
                  "offsets differ by %.0f us: %s",
                  judging->test->network->stations[other].name, sign * miss.tdoa_s * 1e6,
                  miss.measured ? "as measured" : "by the geometry", sign * offsets_s * 1e6 + 0.0,
                  remedy);
}

static bool misses(const struct judging *judging, size_t a, size_t b)
{
    size_t station = a > b ? a : b, reference = a + b - station;
    return a != b && is_computed(judging, station, reference) &&
           judge_pair(judging, station, reference).beyond_s > 0;
}

void signal_test_judge_window(const struct signal_test *test, bool blamed[])
{
    const struct correlator_settings *settings = &test->network->correlator;
    struct judging judging = {.test = test,
                              .follows = placement_follows(test->network),
                              .offset = dated_at(&settings->offset, utc_of_tick(test->tick)),
                              .window =
                                  (uint32_t)dated_at(&settings->window, utc_of_tick(test->tick))};
    size_t count = test->network->station_count, missed[LIMIT_STATIONS] = {0};
    for (size_t i = 0; i < count; i++)
        judging.expected_s[i] = test->geometry ? signal_test_expected_s(test, i, false) : NAN;
    size_t hub = settings->baselines_of >= 0 ? (size_t)settings->baselines_of : 0;
    while (settings->baselines_of < 0 && hub + 1 < count && !test->arrivals[hub].present)
        hub++;
    judging.hub = rows_form_star(test->network) ? hub : WHOLE_NETWORK;
    for (size_t i = 0; i < count; i++) {
        if (judging.hub != WHOLE_NETWORK && i != hub)
            missed[i] = misses(&judging, i, hub);
        else
            for (size_t k = 0; k < count; k++)
                missed[i] += misses(&judging, i, k);
    }
    /* The station in the most misses takes the blame for them, and so on with those that are left.
     */
    for (;;) {
        size_t culprit = 0;
        for (size_t i = 0; i < count; i++)
            culprit = missed[i] >= missed[culprit] ? i : culprit;
        if (missed[culprit] == 0)
            return;
        for (size_t k = 0; k < count; k++) {
            if (missed[k] == 0 || !misses(&judging, culprit, k))
                continue;
            if (!blamed[culprit])
                blame(&judging, culprit, k);
            blamed[culprit] = true;
            missed[k]--;
        }
        missed[culprit] = 0;
    }
}
