/* Fitting SGP4 elements: to SGP4's own states, and to numerical orbits near the equator. */
#include <erfam.h>

#include "core/base/random.h"
#include "core/geo/vec3.h"
#include "od/estimate/sgp4_fit.h"
#include "od/motion/trajectory.h"
#include "tests/support/check.h"

enum { SAMPLES = 24, FIRST_DAY = 16800 };

static int set_up(void **state)
{
    struct error error;
    *state = earth_create(NULL, &error);
    return *state ? 0 : -1;
}

static int tear_down(void **state)
{
    struct earth *earth = *state;
    earth_destroy(&earth);
    return 0;
}

static double minutes_of(int sample)
{
    return (sample + 0.5) * 1440 / SAMPLES - 720;
}

static struct sgp4_misfit fit(const struct earth *earth, const struct timed_state states[SAMPLES],
                              struct utc epoch, bool with_drag, struct sgp4_elements *found)
{
    struct state_samples samples = {states, SAMPLES};
    struct sgp4_misfit misfit = {0};
    struct error error;
    CHECK_OK(sgp4_fit_states(earth, samples, epoch, with_drag, found, &error) &&
                 sgp4_misfit(earth, samples, found, &misfit, &error),
             error);
    return misfit;
}

static struct sgp4_misfit fit_own_states(const struct earth *earth,
                                         const struct sgp4_elements *truth,
                                         struct sgp4_elements *found)
{
    struct sgp4 model;
    struct timed_state states[SAMPLES];
    sgp4_prepare(truth, &model);
    for (int i = 0; i < SAMPLES; i++) {
        states[i].time = tai_add_s(earth_tai(earth, truth->epoch), 60 * minutes_of(i));
        assert_int_equal(sgp4_state(&model, minutes_of(i), states[i].state), SGP4_OK);
        struct rotation to_teme = axes_rotation(earth, AXES_TEME, states[i].time);
        rotation_undo_state(&to_teme, states[i].state, states[i].state);
    }
    return fit(earth, states, truth->epoch, truth->bstar_per_radius != 0, found);
}

static struct sgp4_elements with_random_angles(struct sgp4_elements elements, struct random *random)
{
    elements.epoch = (struct utc){FIRST_DAY + (int32_t)(random_bits(random) % 3000), 43200};
    elements.node_deg = 360 * random_uniform(random);
    elements.perigee_deg = 360 * random_uniform(random);
    elements.mean_anomaly_deg = 360 * random_uniform(random);
    return elements;
}

static void every_kind_of_orbit_is_recovered_to_a_tles_digits(void **state)
{
    /* Revolutions a day, eccentricity, inclination and B*. */
    static const double kinds[][4] = {
        {15.5, 0.0007, 51.6, 3e-4}, {14.2, 0, 98.2, 0},     {14.5, 0.001, 0, 0},
        {2.0056, 0.005, 55, 0},     {2.006, 0.72, 63.4, 0}, {1.0027, 0, 5, 0},
        {1.0027, 0, 0.05, 0},       {1.0027, 0.07, 43, 0},
    };
    struct random random = {5};
    for (size_t i = 0; i < 3 * sizeof kinds / sizeof *kinds; i++) {
        const double *kind = kinds[i / 3];
        struct sgp4_elements found,
            truth = with_random_angles((struct sgp4_elements){.mean_motion_rev_day = kind[0],
                                                              .eccentricity = kind[1],
                                                              .inclination_deg = kind[2],
                                                              .bstar_per_radius = kind[3]},
                                       &random);
        if (i % 3 == 0) /* where SDP4 has a step */
            truth.node_deg = 359.999;
        /* Half a last digit of an angle is 37 m at geostationary height, and SGP4's least
         * eccentricity 84 m. */
        CHECK_NEAR(fit_own_states(*state, &truth, &found).rms_m, 0, 100);
        CHECK_NEAR(found.mean_motion_rev_day, truth.mean_motion_rev_day, 2e-6);
        CHECK_NEAR(found.inclination_deg, truth.inclination_deg, 2e-4);
        CHECK_NEAR(found.bstar_per_radius, truth.bstar_per_radius, 3e-6);
        assert_true(found.node_deg >= 0 && found.node_deg < 360);
    }
}

static struct trajectory *geostationary(const struct earth *earth, struct tai epoch,
                                        double inclination_deg, struct random *random)
{
    double radius_m = 42164.7e3, speed_m_s = 3074.66, tilt = inclination_deg * ERFA_DD2R;
    double longitude = ERFA_D2PI * random_uniform(random),
           phase = ERFA_D2PI * random_uniform(random);
    struct orbit orbit = {.epoch = epoch,
                          .state = {radius_m * cos(longitude), radius_m * sin(longitude),
                                    radius_m * tilt * sin(phase), -speed_m_s * sin(longitude),
                                    speed_m_s * cos(longitude), speed_m_s * tilt * cos(phase)},
                          .forces = forces_standard(0.04)};
    struct rotation to_teme = axes_rotation(earth, AXES_TEME, epoch);
    rotation_undo_state(&to_teme, orbit.state, orbit.state);
    struct error error;
    struct trajectory *trajectory =
        trajectory_create(earth, &orbit, tai_add_s(epoch, -43200), tai_add_s(epoch, 43200),
                          TRAJECTORY_STATES, &error);
    CHECK_OK(trajectory != NULL, error);
    return trajectory;
}

/* The rms distance from the plane of `states` that the best of all mean planes leaves. */
static double least_possible_m(const struct earth *earth, struct utc epoch,
                               const struct timed_state states[SAMPLES])
{
    enum { SIGHTS = 3 };
    static const int sighted[SIGHTS] = {3, 12, 20};
    double teme[6], least = INFINITY;
    struct rotation wanted[SIGHTS];
    for (int k = 0; k < SIGHTS; k++) {
        struct rotation to_teme = axes_rotation(earth, AXES_TEME, states[sighted[k]].time);
        rotation_apply_state(&to_teme, states[sighted[k]].state, teme);
        wanted[k] = axes_rtn(teme);
    }
    struct sgp4_elements plane = {.epoch = epoch, .mean_motion_rev_day = 1.0027};
    for (int thousandths = 0; thousandths < 70; thousandths += 2)
        for (int node_deg = 0; node_deg < 360; node_deg += 4) {
            plane.inclination_deg = thousandths / 1000.0;
            plane.node_deg = node_deg;
            struct sgp4 model;
            sgp4_prepare(&plane, &model);
            double squares = 0;
            for (int k = 0; k < SIGHTS && squares < least; k++) {
                assert_int_equal(sgp4_state(&model, minutes_of(sighted[k]), teme), SGP4_OK);
                struct rotation got = axes_rtn(teme);
                squares += pow(vec3_distance(got.matrix[2], wanted[k].matrix[2]), 2);
            }
            least = fmin(least, squares);
        }
    return vec3_norm(teme) * sqrt(least / SIGHTS / 2);
}

/* Below 0.03 degrees SDP4 cannot give every plane, whatever its elements. */
static void circular_orbits_down_to_the_equator_are_as_near_as_sdp4_can_be(void **state)
{
    enum { TRIALS = 80 };
    const struct earth *earth = *state;
    struct random random = {11};
    double worst_m = 0;
    for (int trial = 0; trial < TRIALS; trial++) {
        struct utc noon = {FIRST_DAY + (int32_t)(random_bits(&random) % 7000), 43200};
        struct tai epoch = earth_tai(earth, noon);
        struct trajectory *trajectory = geostationary(earth, epoch, 0.04 * trial / TRIALS, &random);
        struct timed_state states[SAMPLES];
        for (int i = 0; i < SAMPLES; i++) {
            states[i].time = tai_add_s(epoch, 60 * minutes_of(i));
            trajectory_state(trajectory, states[i].time, states[i].state);
        }
        trajectory_destroy(&trajectory);
        struct sgp4_elements found;
        double rms_m = fit(earth, states, noon, false, &found).rms_m;
        /* Within the plane SDP4 is up to 2 km off, even where the plane is right. */
        CHECK_NEAR(rms_m, 0,
                   hypot(2000, trial < TRIALS * 3 / 4 ? least_possible_m(earth, noon, states) : 0));
        worst_m = fmax(worst_m, rms_m);
    }
    print_message("%d orbits inclined by 0 to 0.04 degrees: %.0f m rms at worst\n", TRIALS,
                  worst_m);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_kind_of_orbit_is_recovered_to_a_tles_digits),
        cmocka_unit_test(circular_orbits_down_to_the_equator_are_as_near_as_sdp4_can_be),
    };
    return cmocka_run_group_tests(tests, set_up, tear_down);
}
