/* The fit with a motion and measurements that are not an orbit's, against closed forms: x = a + b
 * t, measured with an offset c and unit weights at t = -1, 0 and 1. */
#include <math.h>
#include <string.h>

#include "od/math/least_squares.h"
#include "tests/support/check.h"

enum { A, B, C, COUNT };

static bool prepare_line(void *context, const double values[], struct error *error)
{
    (void)error;
    memcpy(context, values, 2 * sizeof *values);
    return true;
}

static void evaluate_line(const void *context, struct tai time, double state[6],
                          double partials[][6])
{
    const double *line = context;
    state[0] = line[A] + line[B] * (double)time.whole_s;
    partials[A][0] = 1;
    partials[B][0] = (double)time.whole_s;
}

static void accumulate(void *context, const struct motion *motion, const double values[],
                       struct normal_equations *normal)
{
    (void)context;
    static const double measured[] = {3, 5, 10};
    for (int t = -1; t <= 1; t++) {
        double state[6], partials[2][6];
        motion->evaluate(motion->context, (struct tai){t, 0}, state, partials);
        double residual = measured[t + 1] - state[0] - values[0];
        const double row[COUNT] = {partials[A][0], partials[B][0], 1};
        normal->chi_square += residual * residual;
        for (size_t j = 0; j < COUNT; j++) {
            normal->right[j] += row[j] * residual;
            for (size_t k = 0; k < COUNT; k++)
                normal->matrix[j * COUNT + k] += row[j] * row[k];
        }
    }
}

static bool fit(struct parameter parameters[COUNT], double covariance[], struct error *error)
{
    double line[2];
    return least_squares_fit(&(struct motion){line, 2, prepare_line, evaluate_line},
                             &(struct measurements){NULL, 1, accumulate, NULL}, parameters,
                             covariance, error);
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
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_prior_settles_what_the_data_cannot),
        cmocka_unit_test(a_held_parameter_stays),
        cmocka_unit_test(an_undetermined_parameter_is_an_error),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
