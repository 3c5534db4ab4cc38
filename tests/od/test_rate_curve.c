/* A free symmetric top has a closed form: it turns about its momentum, and about its own z. */
#include "od/attitude/rate_curve.h"

#include "core/base/random.h"
#include "core/geo/vec3.h"
#include "tests/support/check.h"

enum { COUNT = 3601, STEP_S = 12 };

static const double about_momentum_rad_s[3] = {0.012, 0, 0.004}, about_z_rad_s = 0.008;

static struct quaternion true_attitude(double time_s)
{
    double turn_rad[3];
    vec3_scale(time_s, about_momentum_rad_s, turn_rad);
    return quaternion_product(quaternion_of_turn(turn_rad),
                              quaternion_of_turn((double[]){0, 0, about_z_rad_s * time_s}));
}

/* It turns at 0.97 degree/s. */
static struct readings read_top(double noise_rad_s, double jitter_s, struct reading at[COUNT])
{
    struct random random = {5};
    for (int i = 0; i < COUNT; i++) {
        double time_s = i * STEP_S + (i ? jitter_s * random_normal(&random) : 0);
        double phase = about_z_rad_s * time_s, across = about_momentum_rad_s[0];
        at[i] = (struct reading){
            time_s,
            {across * cos(phase), -across * sin(phase), about_momentum_rad_s[2] + about_z_rad_s},
            1};
        for (int k = 0; k < 3; k++)
            at[i].value[k] += noise_rad_s * random_normal(&random);
    }
    return (struct readings){at, COUNT};
}

/* Of the turn from one node to a later one. */
static double error_rad(const struct rate_curve *curve, size_t from, size_t to)
{
    const struct rate_node *nodes = curve->nodes;
    struct quaternion q = true_attitude(nodes[from].time_s);
    for (size_t i = from; i < to; i++)
        q = rate_curve_advance(&nodes[i], nodes[i + 1].time_s, (double[3]){0}, q, NULL);
    double turn_rad[3];
    quaternion_to_turn(quaternion_product(q, quaternion_inverse(true_attitude(nodes[to].time_s))),
                       turn_rad);
    return vec3_norm(turn_rad);
}

static struct rate_curve *make_curve(struct readings rates)
{
    struct error error;
    struct rate_curve *curve = rate_curve_create(rates, STEP_S, NAN, &error);
    CHECK_OK(curve, error);
    return curve;
}

/* The bound is twice (f h)^4 / 720 of the turn across z, where straight lines would leave 0.4 rad.
 */
static void twelve_hours_of_exact_rates_give_the_attitude(void **state)
{
    (void)state;
    static struct reading at[COUNT];
    for (int jitter = 0; jitter < 2; jitter++) {
        struct rate_curve *curve = make_curve(read_top(0, 0.5 * jitter, at));
        assert_int_equal(curve->count, COUNT);
        CHECK_NEAR(error_rad(curve, 0, COUNT - 1), 0, 1.3e-4);
        rate_curve_destroy(&curve);
    }
}

static void the_noise_is_found_despite_the_motion_and_spikes(void **state)
{
    (void)state;
    static struct reading at[COUNT];
    struct readings rates = read_top(1e-6, 0.5, at);
    at[500].value[0] += 1;
    at[900].value[1] += 1e-4;
    struct rate_curve *curve = make_curve(rates);
    CHECK_NEAR(curve->noise_rad_s, 1e-6, 0.05e-6);
    assert_int_equal(curve->wild, 1);
    assert_true(curve->nodes[500].bridged);
    assert_true(sqrt(curve->nodes[900].variance_rad2) > 0.5 * STEP_S * 1e-4);
    rate_curve_destroy(&curve);
}

static void a_bridged_gap_knows_its_error(void **state)
{
    (void)state;
    static struct reading at[COUNT];
    struct readings rates = read_top(1e-6, 0, at);
    rates.count -= 9;
    for (size_t i = 1001; i < rates.count; i++)
        at[i] = at[i + 9];
    struct rate_curve *curve = make_curve(rates);
    assert_int_equal(curve->count, COUNT);
    assert_int_equal(curve->gaps, 1);
    double variance_rad2 = 0;
    for (size_t i = 1000; i < 1010; i++)
        variance_rad2 += curve->nodes[i].variance_rad2;
    CHECK_NEAR(error_rad(curve, 1000, 1010) / sqrt(variance_rad2), 1, 0.5);
    rate_curve_destroy(&curve);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(twelve_hours_of_exact_rates_give_the_attitude),
        cmocka_unit_test(the_noise_is_found_despite_the_motion_and_spikes),
        cmocka_unit_test(a_bridged_gap_knows_its_error),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
