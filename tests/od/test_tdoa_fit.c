/* Fits to seeded arcs whose flight times are solved here, by plain iteration in inertial space. */
#include <stdio.h>
#include <stdlib.h>

#include "core/base/limits.h"
#include "core/base/random.h"
#include "core/geo/vec3.h"
#include "od/estimate/arc_solver.h"
#include "od/estimate/tdoa_fit.h"
#include "tests/support/check.h"

enum { BINS = 72, BIN_S = UTC_DAY_S / BINS };

/* The day ends in a leap second. */
static const struct tai noon = {1483185600 + 36, 0};
static const double longitude_deg = 13;

struct scene {
    struct earth *earth;
    struct orbit truth;
    struct site sites[LIMIT_STATIONS];
    struct arrival_bin bins[BINS];
    struct arrival arrivals[BINS * LIMIT_STATIONS];
    double exact_ns[BINS * LIMIT_STATIONS];
    struct tdoa_arc arc;
};

static int create_scene(void **state)
{
    struct error error;
    struct scene *scene = calloc(1, sizeof *scene);
    *state = scene;
    if (scene)
        scene->earth = earth_create(NULL, &error);
    return scene && scene->earth ? 0 : -1;
}

static int destroy_scene(void **state)
{
    earth_destroy(&((struct scene *)*state)->earth);
    free(*state);
    return 0;
}

static double flight_s(const struct trajectory *trajectory, struct tai sent,
                       const struct site *site)
{
    double source[6], place[3], seconds = 0.13;
    trajectory_state(trajectory, sent, source);
    for (int pass = 0; pass < 3; pass++) {
        struct rotation to_itrf = trajectory_to_itrf(trajectory, tai_add_s(sent, seconds));
        rotation_undo(&to_itrf, site->itrf_m, place);
        seconds = vec3_distance(source, place) / LIGHT_M_PER_S;
    }
    return seconds;
}

static void fly_truth(struct scene *scene, size_t stations)
{
    struct error error;
    struct trajectory *trajectory =
        trajectory_create(scene->earth, &scene->truth, tai_add_s(noon, -43200),
                          tai_add_s(noon, 43201), TRAJECTORY_STATES, &error);
    CHECK_OK(trajectory != NULL, error);
    for (size_t b = 0; b < BINS; b++) {
        struct tai sent = tai_add_s(noon, (double)(b + 1) * BIN_S - 43200);
        double first_s = flight_s(trajectory, sent, &scene->sites[0]);
        scene->bins[b] = (struct arrival_bin){tai_add_s(sent, first_s), b * stations, stations};
        for (size_t s = 0; s < stations; s++)
            scene->exact_ns[b * stations + s] =
                1e9 * (flight_s(trajectory, sent, &scene->sites[s]) - first_s);
    }
    scene->arc = (struct tdoa_arc){scene->bins,     scene->arrivals, scene->sites, BINS,
                                   BINS * stations, stations,        {0}};
    trajectory_destroy(&trajectory);
}

/* Stations across Europe, and a satellite off its slot, with `north_m_s` for its inclination. */
static void set_scene(struct scene *scene, size_t stations, double north_m_s, struct random *random)
{
    for (size_t s = 0; s < stations; s++)
        scene->sites[s] = site_at(
            (struct geodetic){40 + 20 * random_uniform(random), 35 * random_uniform(random), 100},
            false);
    double slot_m[3];
    geodesy_slot_itrf(longitude_deg + random_normal(random), slot_m);
    scene->truth = orbit_at_rest(scene->earth, noon, slot_m, forces_standard(0.04));
    scene->truth.state[5] += north_m_s;
    fly_truth(scene, stations);
}

/* Stations differ in noise, which `noise` scales. */
static void measure(struct scene *scene, double noise, struct station_errors errors,
                    struct random *random)
{
    size_t stations = scene->arc.station_count;
    double kept = errors.clock_sigma_ns > 0 ? exp(-(double)BIN_S / errors.clock_tau_s) : 0;
    for (size_t s = 0; s < stations; s++) {
        double bias_ns = errors.bias_sigma_ns * random_normal(random);
        double clock = random_normal(random), sigma_ns = 0.5 + 0.5 * (double)(s % 3);
        for (size_t i = s; i < BINS * stations; i += stations) {
            clock = kept * clock + sqrt(1 - kept * kept) * random_normal(random);
            scene->arrivals[i] = (struct arrival){
                .delay_ns = scene->exact_ns[i] + bias_ns + errors.clock_sigma_ns * clock +
                            noise * sigma_ns * random_normal(random),
                .variance_ns2 = sigma_ns * sigma_ns,
                .site = (uint32_t)s,
                .station = (uint16_t)s};
        }
    }
}

/* `sigmas` is the error in R, T and N, each over its reported sigma. */
static struct tdoa_fit fit_scene(struct scene *scene, struct station_errors errors,
                                 double sigmas[3])
{
    struct tdoa_fit_options options = tdoa_fit_from_slot(scene->earth, noon, longitude_deg, errors);
    struct tdoa_fit fit;
    struct error error;
    CHECK_OK(tdoa_fit_orbit(scene->earth, &scene->arc, &options, &fit, &error), error);
    tdoa_fit_release(&fit);
    struct rotation rtn = axes_rtn(scene->truth.state);
    vec3_subtract(fit.orbit.state, scene->truth.state, sigmas);
    rotation_apply(&rtn, sigmas, sigmas);
    for (int k = 0; k < 3; k++)
        sigmas[k] /= fit.sigma_rtn_m[k];
    return fit;
}

static const struct station_errors no_errors = {0};

static void exact_delays_give_the_orbit_from_a_cold_start(void **state)
{
    struct scene *scene = *state;
    struct random random = {1};
    const size_t stations[] = {3, 4, 7, 256};
    const double north_m_s[] = {3, 700, -100, 0};
    for (size_t i = 0; i < 4; i++) {
        set_scene(scene, stations[i], north_m_s[i], &random);
        measure(scene, 0, no_errors, &random);
        double sigmas[3];
        assert_string_equal(fit_scene(scene, no_errors, sigmas).doubt, "");
        CHECK_NEAR(vec3_norm(sigmas), 0, 0.1);
    }
}

static void errors_follow_the_sigmas(void **state)
{
    enum { TRIALS = 60 };
    struct scene *scene = *state;
    struct random random = {2};
    const struct station_errors cases[] = {{0, 0, 10800}, {0, 3, 10800}, {30, 3, 10800}};
    set_scene(scene, 6, 3, &random);
    for (size_t i = 0; i < 3; i++) {
        double mean_square[3] = {0};
        int poor = 0;
        for (int trial = 0; trial < TRIALS; trial++) {
            double sigmas[3];
            measure(scene, 1, cases[i], &random);
            poor += fit_scene(scene, cases[i], sigmas).doubt[0] != '\0';
            for (int k = 0; k < 3; k++)
                mean_square[k] += sigmas[k] * sigmas[k] / TRIALS;
        }
        printf("bias %g ns, clock %g ns: error / sigma %.2f %.2f %.2f rms, %d poor\n",
               cases[i].bias_sigma_ns, cases[i].clock_sigma_ns, sqrt(mean_square[0]),
               sqrt(mean_square[1]), sqrt(mean_square[2]), poor);
        /* Three standard errors of an rms. */
        for (int k = 0; k < 3; k++)
            CHECK_NEAR(sqrt(mean_square[k]), 1, 3 / sqrt(2 * TRIALS));
        assert_in_range(poor, 0, 2);
    }
}

/* Each station misses a fifth of the day, at its own time. */
static void open_gaps(struct scene *scene)
{
    size_t stations = scene->arc.station_count, count = 0;
    for (size_t b = 0; b < BINS; b++) {
        scene->bins[b].first = count;
        for (size_t s = 0; s < stations; s++)
            if ((b + 7 * s) % BINS >= BINS / 5)
                scene->arrivals[count++] = scene->arrivals[b * stations + s];
        scene->bins[b].count = count - scene->bins[b].first;
    }
    scene->arc.arrival_count = count;
}

static const struct station_errors usual_errors = {30, 3, 10800};

static void errors_of_a_large_network_with_gaps_follow_the_sigmas(void **state)
{
    enum { TRIALS = 40 };
    struct scene *scene = *state;
    struct random random = {5};
    double mean_square[3] = {0};
    set_scene(scene, 32, 3, &random);
    for (int trial = 0; trial < TRIALS; trial++) {
        double sigmas[3];
        measure(scene, 1, usual_errors, &random);
        open_gaps(scene);
        assert_string_equal(fit_scene(scene, usual_errors, sigmas).doubt, "");
        for (int k = 0; k < 3; k++)
            mean_square[k] += sigmas[k] * sigmas[k] / TRIALS;
    }
    printf("32 stations: error / sigma %.2f %.2f %.2f rms\n", sqrt(mean_square[0]),
           sqrt(mean_square[1]), sqrt(mean_square[2]));
    for (int k = 0; k < 3; k++)
        CHECK_NEAR(sqrt(mean_square[k]), 1, 3 / sqrt(2 * TRIALS));
}

/* Fits from the truth, scans, and returns what the best step or burn then takes off in a fit. */
static double scan_and_refit(struct scene *scene, bool step, struct event_scan *scan)
{
    struct error error;
    struct arc_solver solver;
    struct arc_solution solution = {
        .orbit = {.epoch = scene->bins[0].time, .forces = scene->truth.forces}};
    struct trajectory *truth = trajectory_create(scene->earth, &scene->truth, solution.orbit.epoch,
                                                 solution.orbit.epoch, TRAJECTORY_STATES, &error);
    CHECK_OK(truth != NULL, error);
    trajectory_state(truth, solution.orbit.epoch, solution.orbit.state);
    struct rotation to_itrf = trajectory_to_itrf(truth, solution.orbit.epoch);
    trajectory_destroy(&truth);
    for (int k = 0; k < 6; k++)
        solution.parameters[k] = (struct parameter){solution.orbit.state[k], 0, INFINITY};
    for (int k = 0; k < FORCE_PARAMETERS; k++)
        solution.parameters[6 + k].value = scene->truth.forces.parameter[k];
    double itrf_m[3];
    rotation_apply(&to_itrf, solution.orbit.state, itrf_m);
    CHECK_OK(arc_solver_init(&solver, scene->earth, &scene->arc, usual_errors, &error), error);
    tdoa_model_aim(solver.model, itrf_m);
    CHECK_OK(arc_solver_fit(&solver, &solution, SCREEN_NONE, &error), error);
    CHECK_OK(arc_solver_scan(&solver, scan, &error), error);
    double before = solution.chi_square, dv = LOOSE_DV_SIGMA_M_S;
    if (step)
        solution.steps[solution.step_count++] = scan->step;
    else
        arc_solution_add_burn(&solution, &(struct burn){.time = scan->burn_time},
                              (const double[BURN_PARAMETERS]){[BURN_DV] = dv, dv, dv});
    CHECK_OK(arc_solver_fit(&solver, &solution, SCREEN_NONE, &error), error);
    arc_solver_release(&solver);
    return before - solution.chi_square;
}

static void the_scan_finds_a_step_and_foretells_what_a_fit_gains(void **state)
{
    struct scene *scene = *state;
    struct random random = {6};
    for (size_t stations = 8; stations <= 32; stations *= 4) {
        set_scene(scene, stations, 3, &random);
        measure(scene, 1, usual_errors, &random);
        for (size_t b = 30; b < BINS; b++)
            scene->arrivals[b * stations + 3].delay_ns += 25;
        open_gaps(scene);
        struct event_scan scan;
        double fall = scan_and_refit(scene, true, &scan);
        assert_int_equal(scan.step.bin, 30);
        assert_int_equal(scan.step.station, 3);
        CHECK_NEAR(scan.step_fall, fall, 0.02);
        fall = scan_and_refit(scene, false, &scan);
        CHECK_NEAR(scan.burn_fall, fall, 0.02);
    }
}

static void outliers_of_any_size_are_rejected(void **state)
{
    struct scene *scene = *state;
    struct random random = {3};
    for (size_t stations = 3; stations <= 8; stations++) {
        set_scene(scene, stations, 3, &random);
        measure(scene, 1, no_errors, &random);
        size_t wild[BINS / 4];
        for (size_t i = 0; i < BINS / 4; i++) {
            wild[i] = 4 * i * stations + random_bits(&random) % stations;
            scene->arrivals[wild[i]].delay_ns +=
                (i % 2 ? 30 : -30) * pow(1e7, random_uniform(&random));
        }
        double sigmas[3];
        assert_string_equal(fit_scene(scene, no_errors, sigmas).doubt, "");
        CHECK_NEAR(vec3_norm(sigmas), 0, 4.5);
        size_t rejected = 0;
        for (size_t i = 0; i < scene->arc.arrival_count; i++)
            rejected += scene->arrivals[i].rejected;
        assert_in_range(rejected, BINS / 4, BINS / 4 + 4);
        for (size_t i = 0; i < BINS / 4; i++)
            assert_true(scene->arrivals[wild[i]].rejected);
    }
}

static void understated_errors_widen_the_sigmas_and_make_it_poor(void **state)
{
    struct scene *scene = *state;
    struct random random = {4};
    double sigmas[3];
    set_scene(scene, 5, 3, &random);
    measure(scene, 20, no_errors, &random);
    CHECK_CONTAINS(fit_scene(scene, no_errors, sigmas).doubt, "residuals vary");
    CHECK_NEAR(vec3_norm(sigmas), 0, 4.5);
    measure(scene, 1, (struct station_errors){.bias_sigma_ns = 100}, &random);
    CHECK_CONTAINS(fit_scene(scene, no_errors, sigmas).doubt, "delay_m");
}

static void sunlight_that_pulls_makes_it_poor(void **state)
{
    struct scene *scene = *state;
    struct random random = {7};
    double sigmas[3];
    set_scene(scene, 6, 3, &random);
    for (int pulls = 0; pulls < 2; pulls++) {
        scene->truth.forces = forces_standard(pulls ? -0.05 : 0);
        fly_truth(scene, 6);
        measure(scene, 1, no_errors, &random);
        struct tdoa_fit fit = fit_scene(scene, no_errors, sigmas);
        if (pulls)
            CHECK_CONTAINS(fit.doubt, "impossible");
        else
            assert_string_equal(fit.doubt, "");
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(exact_delays_give_the_orbit_from_a_cold_start),
        cmocka_unit_test(errors_follow_the_sigmas),
        cmocka_unit_test(errors_of_a_large_network_with_gaps_follow_the_sigmas),
        cmocka_unit_test(the_scan_finds_a_step_and_foretells_what_a_fit_gains),
        cmocka_unit_test(outliers_of_any_size_are_rejected),
        cmocka_unit_test(understated_errors_widen_the_sigmas_and_make_it_poor),
        cmocka_unit_test(sunlight_that_pulls_makes_it_poor),
    };
    return cmocka_run_group_tests(tests, create_scene, destroy_scene);
}
