/* The solver against closed forms: x = a + b t, measured with an offset c and unit weights at
 * t = -1, 0 and 1. */
#include <math.h>

#include "od/math/least_squares.h"
#include "tests/support/check.h"

enum { A, B, C, COUNT };

static void accumulate(void *context, const double values[], struct normal_equations *normal)
{
    (void)context;
    static const double measured[] = {3, 5, 10};
    for (int t = -1; t <= 1; t++)
        normal_equations_add(normal, (const double[COUNT]){1, t, 1},
                             measured[t + 1] - values[A] - values[B] * t - values[C], 1);
}

static bool fit(struct parameter parameters[COUNT], double covariance[], struct error *error)
{
    return least_squares_fit(
        &(struct least_squares_problem){.count = COUNT, .accumulate = accumulate}, parameters,
        &(struct least_squares_result){.covariance = covariance}, error);
}

static void a_prior_settles_what_the_data_cannot(void **state)
{
    (void)state;
    struct parameter parameters[] = {{0, 0, INFINITY}, {0, 0, INFINITY}, {0, 1, 2}};
    double covariance[COUNT * COUNT];
    struct error error;
    CHECK_OK(fit(parameters, covariance, &error), error);
    CHECK_NEAR(parameters[A].value, 5, 1e-8);
    CHECK_NEAR(parameters[B].value, 3.5, 1e-8);
    CHECK_NEAR(parameters[C].value, 1, 1e-8);
    const double expected[] = {4 + 1.0 / 3, 0, -4, 0, 0.5, 0, -4, 0, 4};
    for (int i = 0; i < COUNT * COUNT; i++)
        CHECK_NEAR(covariance[i], expected[i], 1e-10);
}

static void a_held_parameter_stays(void **state)
{
    (void)state;
    struct parameter parameters[] = {{0, 0, INFINITY}, {0, 0, INFINITY}, {2, 0, 0}};
    double covariance[COUNT * COUNT];
    struct error error;
    CHECK_OK(fit(parameters, covariance, &error), error);
    CHECK_NEAR(parameters[A].value, 4, 1e-8);
    CHECK_NEAR(parameters[C].value, 2, 0);
    CHECK_NEAR(covariance[0], 1.0 / 3, 1e-12);
    CHECK_NEAR(covariance[COUNT * COUNT - 1], 0, 0);
}

static void an_undetermined_parameter_is_an_error(void **state)
{
    (void)state;
    struct parameter parameters[] = {{0, 0, INFINITY}, {0, 0, INFINITY}, {0, 0, INFINITY}};
    double covariance[COUNT * COUNT];
    struct error error;
    assert_false(fit(parameters, covariance, &error));
    CHECK_CONTAINS(error.text, "too few");
    /* The best point is still handed back. */
    CHECK_NEAR(parameters[B].value, 3.5, 1e-6);
}

/* At a = b = c = 0 the residuals give 9 + 25 + 100, and the prior a quarter. */
static void the_remainder_leads_from_an_early_stop_to_the_minimum(void **state)
{
    (void)state;
    struct parameter parameters[] = {{0, 0, INFINITY}, {0, 0, INFINITY}, {0, 1, 2}};
    double covariance[COUNT * COUNT], remainder[COUNT];
    struct least_squares_problem problem = {
        .count = COUNT, .accumulate = accumulate, .tolerance_sigmas = 100};
    struct least_squares_result result = {covariance, remainder, 0};
    struct error error;
    CHECK_OK(least_squares_fit(&problem, parameters, &result, &error), error);
    CHECK_NEAR(result.chi_square, 134.25, 1e-12);
    const double expected[] = {5, 3.5, 1};
    for (int i = 0; i < COUNT; i++) {
        CHECK_NEAR(parameters[i].value, 0, 0);
        CHECK_NEAR(remainder[i], expected[i], 1e-10);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_prior_settles_what_the_data_cannot),
        cmocka_unit_test(a_held_parameter_stays),
        cmocka_unit_test(an_undetermined_parameter_is_an_error),
        cmocka_unit_test(the_remainder_leads_from_an_early_stop_to_the_minimum),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
