/* The filter's weights against generalised least squares with the whole covariance written out. */
#include <gsl/gsl_linalg.h>
#include <stdio.h>
#include <string.h>

#include "core/base/random.h"
#include "od/observe/wander.h"
#include "tests/support/check.h"

enum { BINS = 40, STATIONS = 32, MANY = 1000, COLUMNS = 3 };

struct scene {
    struct arrival_bin bins[BINS];
    struct arrival arrivals[BINS * MANY];
    struct tdoa_arc arc;
    double variance_ns2[BINS][MANY]; /* 0 where there is no arrival in use */
    double values[BINS * MANY * COLUMNS], swept[BINS * MANY * COLUMNS];
};

/* The columns are noise, a bias at each station, and a daily motion. Unless the stations are
 * `alike`, their sigmas differ tenfold, each has an outage, and some arrivals are rejected. */
static void set_scene(struct scene *scene, size_t stations, bool alike, struct random *random)
{
    size_t count = 0;
    struct tai time = {1483185600, 0};
    memset(scene, 0, sizeof *scene);
    for (size_t b = 0; b < BINS; b++) {
        time = tai_add_s(time, 60 + 1200 * random_uniform(random));
        scene->bins[b] = (struct arrival_bin){time, count, 0};
        for (size_t s = 0; s < stations; s++) {
            double *values = scene->values + (b * stations + s) * COLUMNS;
            values[0] = random_normal(random);
            values[1] = cos((double)(s * s));
            values[2] = sin((double)b / 10 + (double)s);
            if (!alike && (b + 7 * s) % BINS < BINS / 5)
                continue;
            double variance_ns2 = alike ? 1 : 0.1 * pow(100, (double)(s % 5) / 4);
            bool rejected = !alike && random_uniform(random) < 0.05;
            scene->arrivals[count++] = (struct arrival){
                .variance_ns2 = variance_ns2, .station = (uint16_t)s, .rejected = rejected};
            scene->variance_ns2[b][s] = rejected ? 0 : variance_ns2;
            scene->bins[b].count++;
        }
    }
    scene->arc = (struct tdoa_arc){scene->bins, scene->arrivals, NULL, BINS, count, stations, {0}};
}

static void invert_station(const struct scene *scene, struct station_errors errors, size_t station,
                           double inverse[BINS][BINS])
{
    static const double unmeasured_ns2 = 1e20;
    for (size_t i = 0; i < BINS; i++) {
        for (size_t j = 0; j < BINS; j++)
            inverse[i][j] = pow(errors.clock_sigma_ns, 2) *
                            exp(-fabs(tai_difference_s(scene->bins[i].time, scene->bins[j].time)) /
                                errors.clock_tau_s);
        double variance_ns2 = scene->variance_ns2[i][station];
        inverse[i][i] += variance_ns2 > 0 ? variance_ns2 : unmeasured_ns2;
    }
    gsl_matrix_view view = gsl_matrix_view_array((double *)inverse, BINS, BINS);
    gsl_linalg_cholesky_decomp1(&view.matrix);
    gsl_linalg_cholesky_invert(&view.matrix);
}

/* A column's sum of squares once a constant has been fitted to each bin. */
static double least_squares(const struct scene *scene, struct station_errors errors, size_t column)
{
    size_t n = scene->arc.station_count;
    double normal[BINS][BINS] = {{0}}, right[BINS] = {0}, constants[BINS], sum = 0;
    for (size_t s = 0; s < n; s++) {
        double inverse[BINS][BINS];
        invert_station(scene, errors, s, inverse);
        for (size_t i = 0; i < BINS; i++)
            for (size_t j = 0; j < BINS; j++) {
                double weighted = inverse[i][j] * scene->values[(j * n + s) * COLUMNS + column];
                normal[i][j] += inverse[i][j];
                right[i] += weighted;
                sum += scene->values[(i * n + s) * COLUMNS + column] * weighted;
            }
    }
    gsl_matrix_view view = gsl_matrix_view_array((double *)normal, BINS, BINS);
    gsl_vector_view in = gsl_vector_view_array(right, BINS);
    gsl_vector_view out = gsl_vector_view_array(constants, BINS);
    gsl_linalg_cholesky_decomp1(&view.matrix);
    gsl_linalg_cholesky_solve(&view.matrix, &in.vector, &out.vector);
    for (size_t i = 0; i < BINS; i++)
        sum -= right[i] * constants[i];
    return sum;
}

static void check_weights(size_t stations, bool alike, double clock_sigma_ns, double tolerance)
{
    static struct scene scene;
    struct random random = {stations};
    struct station_errors errors = {0, clock_sigma_ns, 10800};
    struct error error;
    set_scene(&scene, stations, alike, &random);
    struct arena arena = {0};
    struct wander *wander = wander_create(&arena, &scene.arc, errors, &error);
    CHECK_OK(wander != NULL, error);
    double weighted[BINS * STATIONS * COLUMNS], room[2 * STATIONS * COLUMNS];
    double squares[COLUMNS * COLUMNS] = {0};
    memcpy(weighted, scene.values, sizeof weighted);
    wander_weigh(wander, COLUMNS, weighted, squares, room);
    arena_release(&arena);
    for (size_t k = 0; k < COLUMNS; k++) {
        double expected = least_squares(&scene, errors, k), smoothed = 0;
        for (size_t i = k; i < BINS * stations * COLUMNS; i += COLUMNS)
            smoothed += scene.values[i] * weighted[i];
        printf("%zu stations, column %zu: off by %.1e\n", stations, k, smoothed / expected - 1);
        CHECK_NEAR(squares[k * (COLUMNS + 1)] / expected, 1, tolerance);
        CHECK_NEAR(smoothed / squares[k * (COLUMNS + 1)], 1, 1e-9);
    }
}

static void small_networks_are_weighed_exactly(void **state)
{
    (void)state;
    check_weights(5, false, 3, 1e-9);
    check_weights(16, false, 3, 1e-9);
}

static void so_are_large_ones_with_like_stations_or_no_wander(void **state)
{
    (void)state;
    check_weights(STATIONS, true, 3, 1e-9);
    check_weights(STATIONS, false, 0, 1e-9);
}

static void others_err_by_under_one_part_in_their_stations(void **state)
{
    (void)state;
    check_weights(17, false, 3, 1.0 / 17);
    check_weights(STATIONS, false, 3, 1.0 / STATIONS);
}

static void fill_bin(void *context, size_t bin, double values[])
{
    const struct scene *scene = context;
    size_t size = scene->arc.station_count * COLUMNS;
    memcpy(values, scene->values + bin * size, size * sizeof *values);
}

static void take_bin(void *context, size_t bin, const double weighted[])
{
    struct scene *scene = context;
    size_t size = scene->arc.station_count * COLUMNS;
    memcpy(scene->swept + bin * size, weighted, size * sizeof *weighted);
}

/* Column k is a step at station k, in bin 10 k. */
static void check_sweep_and_steps(size_t n)
{
    static struct scene scene;
    static double information[MANY * MANY], coupling[MANY * MANY];
    struct error error;
    set_scene(&scene, n, false, &(struct random){n});
    for (size_t i = 0; i < BINS * n * COLUMNS; i++)
        scene.values[i] = i / COLUMNS % n == i % COLUMNS && i / COLUMNS / n >= 10 * (i % COLUMNS);
    struct arena arena = {0};
    struct wander *wander =
        wander_create(&arena, &scene.arc, (struct station_errors){0, 3, 10800}, &error);
    CHECK_OK(wander != NULL, error);
    wander_sweep(wander, &(struct wander_sweep){COLUMNS, fill_bin, take_bin, &scene});
    double squares[COLUMNS * COLUMNS] = {0}, room[2 * MANY * COLUMNS], self[MANY] = {0};
    wander_weigh(wander, COLUMNS, scene.values, squares, room);
    assert_memory_equal(scene.swept, scene.values, BINS * n * COLUMNS * sizeof *scene.values);
    memset(information, 0, n * n * sizeof *information);
    memset(coupling, 0, n * n * sizeof *coupling);
    for (size_t b = BINS; b-- > 0;) {
        wander_step_back(wander, b, information, coupling, self);
        if (b % 10 == 0 && b / 10 < COLUMNS)
            CHECK_NEAR(self[b / 10] / squares[b / 10 * (COLUMNS + 1)], 1, 1e-9);
    }
    arena_release(&arena);
}

static void a_sweep_and_the_steps_agree_with_the_whole_weights(void **state)
{
    (void)state;
    check_sweep_and_steps(5);
    check_sweep_and_steps(STATIONS);
    check_sweep_and_steps(MANY);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(small_networks_are_weighed_exactly),
        cmocka_unit_test(so_are_large_ones_with_like_stations_or_no_wander),
        cmocka_unit_test(others_err_by_under_one_part_in_their_stations),
        cmocka_unit_test(a_sweep_and_the_steps_agree_with_the_whole_weights),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
