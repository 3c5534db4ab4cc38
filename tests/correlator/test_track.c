/* Tracking on each back end, against the true delays and the full search. */
#include <math.h>

#include "tests/support/check.h"
#include "tests/support/trial_batch.h"

enum { STATIONS = 5, BASELINES = 10, SECONDS = 20, OFFSET = 1066, WINDOW = 8090 };

/* A back end, and the vector width that its device is taken to have. */
struct variant {
    enum backend_choice backend;
    size_t lanes;
};

/* One station in one second, which a scene may change from the usual. */
struct view {
    struct synthetic recipe;
    double start_s, rate_hz;
    double arrival_s; /* of the wavefront that reaches station 0 at the whole second */
    bool missing;
};

typedef void scene(struct view *view, int station, int second);

struct outcome {
    struct trial_batch *trial; /* its peaks are the full search's */
    double truth[TRIAL_PAIRS];
    struct correlator_peak tracked[TRIAL_PAIRS];
    size_t count;
};

static void add_second(struct outcome *outcome, scene *change, int second)
{
    struct trial_batch *trial = outcome->trial;
    uint32_t first = (uint32_t)trial->batch.frame_count, present = 0;
    double delays[STATIONS];
    for (int i = 0; i < STATIONS; i++) {
        struct view view = {{.seed = 100 + (uint64_t)second,
                             .noise_seed = (uint64_t)second * STATIONS + (uint64_t)i,
                             .bandwidth = 0.7,
                             .snr = 0.3,
                             .count = 10240,
                             .type = (enum sample_type)(i % 3),
                             .inverted = i == 2},
                            .start_s = 1e-3 * i,
                            .rate_hz = 50e6,
                            .arrival_s = (1e-3 + 1.234e-6 + 0.3e-9 * second) * i};
        change(&view, i, second);
        if (view.missing)
            continue;
        delays[present++] = view.recipe.delay = (view.arrival_s - view.start_s) * view.rate_hz;
        struct correlator_frame *frame = &trial->frames[trial_batch_add_frame(trial, view.recipe)];
        frame->station = (uint32_t)i;
        frame->second = second;
        frame->start_s = view.start_s;
        frame->rate_hz = view.rate_hz;
    }
    for (uint32_t k = 0; k < present; k++) {
        for (uint32_t i = k + 1; i < present; i++) {
            outcome->truth[outcome->count++] = OFFSET + delays[i] - delays[k];
            trial_batch_add_pair(trial,
                                 (struct correlator_pair){first + i, first + k, OFFSET, WINDOW});
        }
    }
}

static void stage(struct outcome *outcome, void **state, scene *change, uint32_t interpolation)
{
    const struct variant *variant = *state;
    outcome->trial = trial_batch_create(variant->backend, interpolation, 0);
    outcome->trial->device->info.float_lanes = variant->lanes;
    outcome->count = 0;
    for (int second = 0; second < SECONDS; second++)
        add_second(outcome, change, second);
}

static void track(struct outcome *outcome)
{
    struct error error;
    CHECK_OK(correlator_run(outcome->trial->lane,
                            &(struct correlator_task){.method = &method_track},
                            &outcome->trial->batch, outcome->tracked, &error),
             error);
}

/* Every pair has the full search's very peak, or a tracked one that is as good. Returns how many
 * of the pairs from `first` on were tracked. */
static size_t compare(struct outcome *outcome, size_t first)
{
    struct trial_batch *trial = outcome->trial;
    trial_batch_run(trial);
    size_t tracked = 0;
    for (size_t i = 0; i < outcome->count; i++) {
        struct correlator_peak ours = outcome->tracked[i], full = trial->peaks[i];
        if (ours.flags != PEAK_TRACKED) {
            assert_true(ours.lag == full.lag && ours.q == full.q && ours.flags == full.flags);
            continue;
        }
        tracked += i >= first;
        assert_int_equal(full.flags, 0);
        CHECK_NEAR(ours.lag, full.lag, 0.1);
        CHECK_NEAR(ours.q / full.q, 1, 0.1);
        CHECK_NEAR(ours.rho / full.rho, 1, 0.03);
    }
    return tracked;
}

static size_t judge(struct outcome *outcome, size_t first)
{
    track(outcome);
    return compare(outcome, first);
}

static size_t tracked_in(void **state, scene *change, size_t first)
{
    struct outcome outcome;
    stage(&outcome, state, change, 2);
    size_t tracked = judge(&outcome, first);
    trial_batch_destroy(&outcome.trial);
    return tracked;
}

static void steady(struct view *view, int station, int second)
{
    (void)second;
    view->recipe.snr = 0.2 + 0.2 * station;
}

static void tracking_is_as_accurate_as_the_full_search(void **state)
{
    for (uint32_t interpolation = 1; interpolation <= 4; interpolation *= 2) {
        struct outcome outcome;
        stage(&outcome, state, steady, interpolation);
        /* Each of the two periods locks its stations with four full searches. */
        assert_int_equal(judge(&outcome, 0), SECONDS * BASELINES - 2 * 4);
        double ours = 0, full = 0, q_ratio = 0;
        for (size_t i = 0; i < outcome.count; i++) {
            ours += pow(outcome.tracked[i].lag - outcome.truth[i], 2);
            full += pow(outcome.trial->peaks[i].lag - outcome.truth[i], 2);
            q_ratio += outcome.tracked[i].q / outcome.trial->peaks[i].q / (double)outcome.count;
        }
        assert_true(sqrt(ours / full) < 1.03);
        CHECK_NEAR(q_ratio, 1, 0.03);
        trial_batch_destroy(&outcome.trial);
    }
}

static void announced_steps(struct view *view, int station, int second)
{
    view->missing = (station == 0 && second == 2) || (station == 3 && second < 3);
    view->start_s += station == 1 && second >= 4 ? 7e-6 : 0;
    view->start_s -= second >= 6 ? 2660e-6 : 0;
    view->rate_hz = second >= 8 ? 25e6 : 50e6;
}

static void gaps_pps_steps_and_rate_changes_keep_the_lock(void **state)
{
    /* Three seconds lack a station, and one of them two. Eight pairs are the locks' own. */
    assert_int_equal(tracked_in(state, announced_steps, 0), SECONDS * BASELINES - 15 - 8);
}

/* Just past the trusted lags, on side lobes, at the sub-bands' alias and far off; without noise,
 * where what leaks into the short window is strongest. */
static void clock_jumps(struct view *view, int station, int second)
{
    static const double jumps[] = {0, 9.2, 12.5, -13.6, 15.5, 56.4, 58, -64, 70.3, 512};
    view->recipe.snr = 0;
    if (station == 2)
        view->arrival_s += jumps[second < 10 ? second : 9] / view->rate_hz;
}

static void a_jump_is_searched_in_full_until_it_is_locked_again(void **state)
{
    assert_int_equal(tracked_in(state, clock_jumps, 10 * (size_t)BASELINES), 10 * BASELINES - 4);
}

static void first_station_is_dead(struct view *view, int station, int second)
{
    if (station == 0 || (station == 4 && second % 10 >= 5))
        view->recipe.snr = 1e-6;
}

static void a_dead_station_does_not_stop_the_others(void **state)
{
    assert_int_equal(tracked_in(state, first_station_is_dead, 0), 2 * (5 * 6 + 5 * 3 - 3));
}

static void near_the_end(struct view *view, int station, int second)
{
    if (station == 4)
        view->arrival_s += (760 + 4 * second) / view->rate_hz;
}

static void a_peak_near_an_end_keeps_its_flag(void **state)
{
    struct outcome outcome;
    stage(&outcome, state, near_the_end, 2);
    assert_true(judge(&outcome, 0) >= 100);
    assert_int_equal(outcome.tracked[(SECONDS - 1) * BASELINES + 3].flags, PEAK_NEAR_EDGE);
    trial_batch_destroy(&outcome.trial);
}

static void narrow(struct view *view, int station, int second)
{
    (void)station;
    (void)second;
    view->recipe.bandwidth = 0.02;
}

static void a_narrow_signal_is_searched_in_full(void **state)
{
    assert_int_equal(tracked_in(state, narrow, 0), 0);
}

static void in_floats(struct view *view, int station, int second)
{
    (void)station;
    (void)second;
    view->recipe.type = SAMPLE_F32;
}

static void a_tone_or_a_constant_is_no_peak(void **state)
{
    struct outcome outcome;
    stage(&outcome, state, in_floats, 2);
    for (size_t i = STATIONS; i < 3 * (size_t)STATIONS; i++) {
        float *samples = (void *)(outcome.trial->samples + outcome.trial->frames[i].at);
        for (int n = 0; n < 10240; n++)
            samples[n] = i < 2 * (size_t)STATIONS ? 1.4F * cosf(0.93F * (float)n + (float)i) : 1;
    }
    assert_int_equal(judge(&outcome, 0), (SECONDS - 2) * BASELINES - 2 * 4);
    trial_batch_destroy(&outcome.trial);
}

static void a_peak_depends_on_its_period_so_far_alone(void **state)
{
    struct outcome outcome;
    stage(&outcome, state, first_station_is_dead, 2);
    judge(&outcome, 0);
    for (size_t seconds = 1; seconds <= 10; seconds += 3) {
        struct correlator_batch part = outcome.trial->batch;
        part.pairs += 10 * (size_t)BASELINES;
        part.pair_count = seconds * BASELINES;
        struct correlator_peak peaks[TRIAL_PAIRS];
        struct error error;
        CHECK_OK(correlator_run(outcome.trial->lane,
                                &(struct correlator_task){.method = &method_track}, &part, peaks,
                                &error),
                 error);
        const struct correlator_peak *whole = outcome.tracked + 10 * (size_t)BASELINES;
        for (size_t i = 0; i < part.pair_count; i++)
            assert_true(peaks[i].lag == whole[i].lag && peaks[i].q == whole[i].q &&
                        peaks[i].rho == whole[i].rho && peaks[i].flags == whole[i].flags);
    }
    trial_batch_destroy(&outcome.trial);
}

static void far_apart(struct view *view, int station, int second)
{
    static const double early[STATIONS] = {0, 800, -700, 600, -650};
    in_floats(view, station, second);
    view->start_s = view->arrival_s - (early[station] + 0.03 * second) / view->rate_hz;
}

/* Each window is placed about its own peak. A reference's longest serves those pairs whose peak it
 * holds, and the longest of the rest the others. */
static void the_baselines_of_a_reference_share_windows(void **state)
{
    static const uint32_t lengths[BASELINES] = {7800, 8090, 7900, 7500, 7000,
                                                7200, 7100, 7000, 7100, 7500};
    static const uint32_t shared[BASELINES] = {2, 1, 2, 1, 5, 5, 5, 8, 8, 9};
    struct outcome outcome;
    stage(&outcome, state, far_apart, 2);
    struct correlator_pair *pairs = outcome.trial->pairs, own[TRIAL_PAIRS] = {0};
    for (uint32_t i = 0; i < outcome.count; i++) {
        pairs[i].window = lengths[i % BASELINES];
        pairs[i].offset = (uint32_t)((10240 - pairs[i].window) / 2.0 - (outcome.truth[i] - OFFSET));
        own[i] = pairs[i];
    }
    track(&outcome);
    for (uint32_t i = 0; i < outcome.count; i++) {
        if (outcome.tracked[i].flags != PEAK_TRACKED)
            continue;
        const struct correlator_pair *giver = &own[i - i % BASELINES + shared[i % BASELINES]];
        pairs[i].offset = giver->offset;
        pairs[i].window = giver->window;
        outcome.tracked[i].lag += (double)giver->offset - own[i].offset;
    }
    assert_int_equal(compare(&outcome, 0), SECONDS * BASELINES - 2 * 4);
    trial_batch_destroy(&outcome.trial);
}

int main(void)
{
    struct variant eight = {BACKEND_VECTOR, 8}, sixteen = {BACKEND_VECTOR, 16};
    struct variant clfft = {BACKEND_CLFFT, 1}, fused = {BACKEND_FUSED, 1};
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_prestate(tracking_is_as_accurate_as_the_full_search, &eight),
        cmocka_unit_test_prestate(tracking_is_as_accurate_as_the_full_search, &sixteen),
        cmocka_unit_test_prestate(tracking_is_as_accurate_as_the_full_search, &clfft),
        cmocka_unit_test_prestate(tracking_is_as_accurate_as_the_full_search, &fused),
        cmocka_unit_test_prestate(gaps_pps_steps_and_rate_changes_keep_the_lock, &eight),
        cmocka_unit_test_prestate(gaps_pps_steps_and_rate_changes_keep_the_lock, &clfft),
        cmocka_unit_test_prestate(gaps_pps_steps_and_rate_changes_keep_the_lock, &fused),
        cmocka_unit_test_prestate(a_jump_is_searched_in_full_until_it_is_locked_again, &eight),
        cmocka_unit_test_prestate(a_dead_station_does_not_stop_the_others, &eight),
        cmocka_unit_test_prestate(a_peak_near_an_end_keeps_its_flag, &eight),
        cmocka_unit_test_prestate(a_narrow_signal_is_searched_in_full, &eight),
        cmocka_unit_test_prestate(a_tone_or_a_constant_is_no_peak, &eight),
        cmocka_unit_test_prestate(a_peak_depends_on_its_period_so_far_alone, &eight),
        cmocka_unit_test_prestate(a_peak_depends_on_its_period_so_far_alone, &clfft),
        cmocka_unit_test_prestate(a_peak_depends_on_its_period_so_far_alone, &fused),
        cmocka_unit_test_prestate(the_baselines_of_a_reference_share_windows, &sixteen),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
