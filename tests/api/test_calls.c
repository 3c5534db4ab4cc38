/* The shared library's calls: sizes of other versions, large batches, and every refusal. */
#include "tests/support/check.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include <geotdoa.h>

#include "core/base/array.h"
#include "core/base/random.h"
#include "core/geo/geodesy.h"
#include "core/geo/vec3.h"

enum { SAMPLES = 2048, FRAMES = 4, STEP = 7, STATIONS = 4, TIMES = 24, DELAYS = 3 * TIMES };

#define RATE_HZ 1e6
#define MIDNIGHT_S 1465689600.0

/* Frame i has the signal STEP x i samples later than frame 0. */
struct scene {
    struct geotdoa_correlator *correlator;
    float signal[SAMPLES + FRAMES * STEP];
    struct geotdoa_frame frames[FRAMES];
    struct geotdoa_pair pair;
    struct geotdoa_peak peak;
    struct geotdoa_station stations[STATIONS];
    struct geotdoa_delay delays[DELAYS];
    struct geotdoa_fit_options options;
    struct geotdoa_error error;
};

/* For a satellite that stays over 13 E, but for what light time adds. */
static double range_ns(const struct geotdoa_station *station)
{
    double slot_m[3];
    double site_m[3];
    geodesy_slot_itrf(13, slot_m);
    geodesy_to_itrf(
        (struct geodetic){station->latitude_deg, station->longitude_deg, station->height_m},
        site_m);
    return vec3_distance(slot_m, site_m) / LIGHT_M_PER_S * 1e9;
}

static struct scene *reset(void **state)
{
    static const double places[STATIONS][2] = {{47, 32}, {40, -4}, {57, 22}, {36, 14}};
    struct scene *scene = *state;
    *scene = (struct scene){.correlator = scene->correlator,
                            .pair = {.size = sizeof scene->pair, .station = 1},
                            .peak.size = sizeof scene->peak,
                            .options = {.size = sizeof scene->options, .longitude_deg = 13},
                            .error.size = sizeof scene->error};
    struct random random = {5};
    for (size_t i = 0; i < ARRAY_LENGTH(scene->signal); i++)
        scene->signal[i] = (float)random_normal(&random);
    for (size_t i = 0; i < FRAMES; i++)
        scene->frames[i] = (struct geotdoa_frame){.size = sizeof scene->frames[i],
                                                  .samples = scene->signal + (FRAMES - i) * STEP,
                                                  .count = SAMPLES,
                                                  .type = GEOTDOA_FLOAT32,
                                                  .rate_hz = RATE_HZ};
    for (size_t i = 0; i < STATIONS; i++)
        scene->stations[i] =
            (struct geotdoa_station){sizeof scene->stations[i], places[i][0], places[i][1], 100};
    for (uint32_t i = 0; i < DELAYS; i++) {
        uint32_t station = 1 + i % 3;
        uint32_t hour = i / 3;
        scene->delays[i] = (struct geotdoa_delay){.size = sizeof scene->delays[i],
                                                  .unix_s = MIDNIGHT_S + 3600.0 * hour,
                                                  .station = station,
                                                  .tdoa_ns = range_ns(&scene->stations[station]) -
                                                             range_ns(&scene->stations[0]),
                                                  .sigma_ns = 300};
    }
    return scene;
}

static int set_up(void **state)
{
    struct scene *scene = calloc(1, sizeof *scene);
    *state = scene;
    return !scene || geotdoa_correlator_create(NULL, &scene->correlator, NULL) != GEOTDOA_OK;
}

static int tear_down(void **state)
{
    geotdoa_correlator_destroy(((struct scene *)*state)->correlator);
    free(*state);
    return 0;
}

static enum geotdoa_status correlate(struct scene *scene)
{
    return geotdoa_correlate(scene->correlator, scene->frames, FRAMES, &scene->pair, 1,
                             &scene->peak, &scene->error);
}

static enum geotdoa_status fit_orbit(struct scene *scene, struct geotdoa_orbit **orbit)
{
    return geotdoa_orbit_fit(scene->stations, STATIONS, scene->delays, DELAYS, &scene->options,
                             orbit, NULL, &scene->error);
}

static enum geotdoa_status fit(struct scene *scene)
{
    struct geotdoa_orbit *orbit = (void *)scene;
    enum geotdoa_status status = fit_orbit(scene, &orbit);
    assert_int_equal(status == GEOTDOA_OK, orbit != NULL);
    geotdoa_orbit_destroy(orbit);
    return status;
}

static void check_refused(const struct scene *scene, enum geotdoa_status status, const char *words)
{
    assert_int_equal(status, GEOTDOA_BAD_ARGUMENT);
    CHECK_CONTAINS(scene->error.text, words);
}

#define REFUSES(call, change, words)                                                               \
    (reset(state)->change, check_refused(*state, call(*state), words))

static enum geotdoa_status correlate_beam(struct scene *scene)
{
    struct geotdoa_peak peaks[FRAMES] = {{.size = sizeof *peaks}};
    return geotdoa_correlate_beam(scene->correlator, scene->frames, FRAMES, peaks, &(size_t){0},
                                  &scene->error);
}

static void the_beam_passes_over_a_dead_station(void **state)
{
    static const int16_t silence[SAMPLES];
    struct scene *scene = reset(state);
    struct geotdoa_peak peaks[FRAMES] = {{.size = sizeof *peaks}};
    size_t reference = 0;
    scene->frames[0].samples = silence;
    scene->frames[0].type = GEOTDOA_INT16;
    assert_int_equal(geotdoa_correlate_beam(scene->correlator, scene->frames, FRAMES, peaks,
                                            &reference, &scene->error),
                     GEOTDOA_OK);
    assert_int_equal(reference, 1);
    assert_true(peaks[0].flags & GEOTDOA_NO_PEAK);
    for (size_t i = 1; i < FRAMES; i++) {
        CHECK_NEAR(peaks[i].tdoa_ns, (double)(i - 1) * STEP / RATE_HZ * 1e9, 20);
        assert_true(peaks[i].flags == 0 && peaks[i].rho > 0.85 && peaks[i].rho < 1);
        assert_true(peaks[i].sigma_ns > 0 && peaks[i].sigma_ns < 20);
    }
    REFUSES(correlate_beam, frames[2].rate_hz = 2e6, "frames[2] with frames[0]");
    REFUSES(correlate_beam, frames[3].samples = NULL, "frames[3]");
}

static void a_batch_larger_than_the_device_takes_keeps_its_order(void **state)
{
    enum { PAIRS = 9000 };
    static struct geotdoa_pair pairs[PAIRS];
    static struct geotdoa_peak peaks[PAIRS];
    struct scene *scene = reset(state);
    struct random random = {9};
    for (size_t i = 0; i < PAIRS; i++)
        pairs[i] = (struct geotdoa_pair){.size = sizeof *pairs,
                                         .station = (uint32_t)(random_uniform(&random) * FRAMES),
                                         .reference = (uint32_t)(random_uniform(&random) * FRAMES)};
    scene->frames[2].start_s = 1e-3;
    peaks[0].size = sizeof *peaks;
    assert_int_equal(geotdoa_correlate(scene->correlator, scene->frames, FRAMES, pairs, PAIRS,
                                       peaks, &scene->error),
                     GEOTDOA_OK);
    static const double arrival_ns[FRAMES] = {0, 7e3, 14e3 + 1e6, 21e3};
    for (size_t i = 0; i < PAIRS; i++) {
        /* A fiftieth of a sample. */
        CHECK_NEAR(peaks[i].tdoa_ns, arrival_ns[pairs[i].station] - arrival_ns[pairs[i].reference],
                   20);
        assert_true(peaks[i].q > 10 && peaks[i].flags == 0);
    }
}

static void every_type_and_level_gives_the_delay_or_no_peak(void **state)
{
    static int8_t bytes[SAMPLES];
    static int16_t shorts[SAMPLES];
    struct scene *scene = reset(state);
    const float *values = scene->frames[1].samples;
    for (size_t i = 0; i < SAMPLES; i++) {
        bytes[i] = (int8_t)(values[i] * 20);
        shorts[i] = (int16_t)(values[i] * -5000);
    }
    for (uint32_t type = GEOTDOA_INT8; type <= GEOTDOA_INT16; type++) {
        scene->frames[1].type = type;
        scene->frames[1].samples = type == GEOTDOA_INT8 ? (void *)bytes : (void *)shorts;
        scene->frames[1].flags = type == GEOTDOA_INT8 ? 0 : GEOTDOA_INVERTED;
        assert_int_equal(correlate(scene), GEOTDOA_OK);
        CHECK_NEAR(scene->peak.tdoa_ns, 7e3, 20);
    }
    static const float levels[] = {1e-37F, 1e-20F, 1e-9F, 1e9F, 1e20F, 1e37F, 0};
    for (size_t k = 0; k < ARRAY_LENGTH(levels); k++) {
        reset(state);
        for (size_t i = 0; i < ARRAY_LENGTH(scene->signal); i++)
            scene->signal[i] *= levels[k];
        assert_int_equal(correlate(scene), GEOTDOA_OK);
        if (levels[k] > 0)
            CHECK_NEAR(scene->peak.tdoa_ns, 7e3, 20);
    }
    assert_true(scene->peak.flags == GEOTDOA_NO_PEAK && isnan(scene->peak.tdoa_ns));
}

static void structs_of_another_version_are_refused(void **state)
{
    REFUSES(correlate, pair.size += sizeof(double), "pairs: size is 32");
    REFUSES(correlate, peak.size -= sizeof(double), "peaks: size is 48");
    REFUSES(fit, options.size -= sizeof(double), "options: size is 56");
}

/* Frame 1 is 7 samples late and 20 kHz high; frame 2 is that with I and Q swapped. */
static void the_coherent_method_gives_delay_and_carrier(void **state)
{
    static int16_t iq[3][SAMPLES][2];
    struct scene *scene = reset(state);
    struct random random = {4};
    for (size_t n = 0; n < SAMPLES; n++) {
        double phase = 2 * M_PI * 20e3 * (double)n / RATE_HZ;
        const int16_t *sent = iq[0][n < STEP ? n : n - STEP];
        iq[0][n][0] = (int16_t)(1000 * random_normal(&random));
        iq[0][n][1] = (int16_t)(1000 * random_normal(&random));
        iq[1][n][0] = iq[2][n][1] = (int16_t)(sent[0] * cos(phase) - sent[1] * sin(phase));
        iq[1][n][1] = iq[2][n][0] = (int16_t)(sent[0] * sin(phase) + sent[1] * cos(phase));
    }
    for (size_t i = 0; i < 3; i++) {
        scene->frames[i].samples = iq[i];
        scene->frames[i].type = GEOTDOA_INT16;
        scene->frames[i].flags = GEOTDOA_IQ | (i == 2 ? GEOTDOA_INVERTED : 0);
    }
    struct geotdoa_correlator_options options = {.size = sizeof options,
                                                 .method = GEOTDOA_COHERENT};
    struct geotdoa_correlator *differential = scene->correlator;
    assert_int_equal(geotdoa_correlator_create(&options, &scene->correlator, NULL), GEOTDOA_OK);
    static const int cases[][3] = {{1, 0, 1}, {0, 1, -1}, {2, 0, 1}, {1, 1, 0}};
    for (size_t i = 0; i < ARRAY_LENGTH(cases); i++) {
        scene->pair.station = (uint32_t)cases[i][0];
        scene->pair.reference = (uint32_t)cases[i][1];
        assert_int_equal(correlate(scene), GEOTDOA_OK);
        CHECK_NEAR(scene->peak.tdoa_ns, cases[i][2] * 7e3, 20);
        CHECK_NEAR(scene->peak.carrier_hz, cases[i][2] * 20e3, 20);
        assert_int_equal(scene->peak.flags, 0);
    }
    /* An echo that is as strong. */
    for (size_t n = 0; n < 2 * (size_t)SAMPLES; n++)
        iq[1][n / 2][n % 2] = (int16_t)(iq[0][n / 2][n % 2] + iq[0][(n / 2 + 40) % SAMPLES][n % 2]);
    scene->pair.reference = 0;
    assert_int_equal(correlate(scene), GEOTDOA_OK);
    assert_int_equal(scene->peak.flags, GEOTDOA_RIVALLED);
    /* The smallest that the header allows, and a frame with no signal. */
    scene->pair = (struct geotdoa_pair){.size = sizeof scene->pair, .station = 1, .window = 2};
    scene->frames[1].count = 4;
    assert_int_equal(correlate(scene), GEOTDOA_OK);
    scene->pair.window = 0;
    scene->frames[1].count = SAMPLES;
    memset(iq[1], 0, sizeof iq[1]);
    assert_int_equal(correlate(scene), GEOTDOA_OK);
    assert_true(scene->peak.flags & GEOTDOA_NO_PEAK);

    scene->frames[1].rate_hz *= 1.0009;
    check_refused(scene, correlate(scene), "resample");
    scene->pair.station = 3;
    check_refused(scene, correlate(scene), "needs I/Q");
    geotdoa_correlator_destroy(scene->correlator);
    scene->correlator = differential;
}

static void bad_frames_and_pairs_are_refused(void **state)
{
    REFUSES(correlate, frames[0].size = 0, "frames: size is 0");
    REFUSES(correlate, frames[2].size = 8, "frames[2]: size is 8");
    REFUSES(correlate, frames[1].samples = NULL, "frames[1]: samples is NULL");
    REFUSES(correlate, frames[1].samples = (char *)*state + 1, "not aligned");
    REFUSES(correlate, frames[1].count = 2, "count is 2");
    REFUSES(correlate, frames[1].count = SIZE_MAX, "count is");
    REFUSES(correlate, frames[1].type = 3, "type is 3");
    REFUSES(correlate, frames[1].flags = 4, "flags is 4");
    REFUSES(correlate, frames[1].rate_hz = 0, "rate_hz is 0");
    REFUSES(correlate, frames[1].rate_hz = 2e6, "pairs[0]: the rates");
    REFUSES(correlate, frames[1].start_s = NAN, "start_s is nan");
    REFUSES(correlate, frames[1].count = 1000, "does not fit");
    REFUSES(correlate, signal[40] = INFINITY, "frames[0]: samples[12]");
    REFUSES(correlate, pair.reference = FRAMES, "there are 4");
    REFUSES(correlate, pair.offset = UINT32_MAX, "does not fit");
    REFUSES(correlate, pair.window = UINT32_MAX, "does not fit");
    REFUSES(correlate, pair.window = SAMPLES - 1, "does not fit");
    REFUSES(correlate, peak.size = SIZE_MAX, "peaks: size");

    struct scene *scene = reset(state);
    struct geotdoa_error *error = &scene->error;
    check_refused(scene, geotdoa_correlate(NULL, NULL, 0, NULL, 0, NULL, error), "correlator is");
    check_refused(scene, geotdoa_correlate(scene->correlator, NULL, 1, NULL, 0, NULL, error),
                  "frames is NULL");
    check_refused(
        scene, geotdoa_correlate(scene->correlator, scene->frames, SIZE_MAX, NULL, 0, NULL, error),
        "there cannot be");
    assert_int_equal(geotdoa_correlate(scene->correlator, NULL, 0, NULL, 0, NULL, NULL),
                     GEOTDOA_OK);
}

static void bad_options_make_no_correlator(void **state)
{
    struct scene *scene = reset(state);
    const size_t size = sizeof(struct geotdoa_correlator_options);
    const struct {
        struct geotdoa_correlator_options options;
        const char *words;
    } cases[] = {{{.size = 0}, "size is 0"},
                 {{.size = size, .interpolation = 3}, "interpolation is 3"},
                 {{.size = size, .method = 9}, "method is 9"},
                 {{.size = size, .device = "9999"}, "9999"},
                 {{.size = size, .device = "-1"}, "-1"},
                 {{.size = size, .device = "abacus"}, "abacus"}};
    for (size_t i = 0; i < ARRAY_LENGTH(cases); i++) {
        struct geotdoa_correlator *made = scene->correlator;
        check_refused(scene, geotdoa_correlator_create(&cases[i].options, &made, &scene->error),
                      cases[i].words);
        assert_null(made);
    }
    assert_int_equal(geotdoa_correlator_create(NULL, NULL, NULL), GEOTDOA_BAD_ARGUMENT);
}

static void bad_stations_and_delays_are_refused(void **state)
{
    REFUSES(fit, stations[1].latitude_deg = 91, "stations[1]: latitude_deg is 91");
    REFUSES(fit, stations[1].longitude_deg = NAN, "longitude_deg");
    REFUSES(fit, stations[1].height_m = 1e9, "height_m");
    REFUSES(fit, delays[0].unix_s = 0, "delays[0]: unix_s is 0");
    REFUSES(fit, delays[9].unix_s = MIDNIGHT_S, "delays[9]: it is earlier");
    REFUSES(fit, delays[DELAYS - 1].unix_s = 2e9, "more than 31 days");
    REFUSES(fit, delays[5].station = STATIONS, "station is 4");
    REFUSES(fit, delays[5].reference = UINT32_MAX, "reference is");
    REFUSES(fit, delays[5].station = 0, "its own reference");
    REFUSES(fit, delays[5].tdoa_ns = NAN, "tdoa_ns");
    REFUSES(fit, delays[5].sigma_ns = 0, "sigma_ns is 0");
    REFUSES(fit, options.longitude_deg = INFINITY, "options: longitude_deg");
    REFUSES(fit, options.bias_sigma_ns = NAN, "bias_sigma_ns");
    REFUSES(fit, options.clock_tau_s = -1, "clock_tau_s");
    REFUSES(fit, options.frequency_hz = -1, "frequency_hz");
    REFUSES(fit, options.flags = 4, "flags is 4");
    struct scene *scene = reset(state);
    check_refused(scene, fit_orbit(scene, NULL), "orbit is NULL");
    scene->options.eop = "/no/such/finals";
    assert_int_not_equal(fit(scene), GEOTDOA_OK);
    CHECK_CONTAINS(scene->error.text, "/no/such/finals");
}

static void an_orbit_is_evaluated_only_where_it_can_be(void **state)
{
    struct scene *scene = reset(state);
    struct geotdoa_orbit *orbit = NULL;
    assert_int_equal(fit_orbit(scene, &orbit), GEOTDOA_OK);
    struct geotdoa_state states[2] = {{.size = sizeof *states}};
    double times_s[2] = {MIDNIGHT_S + 9e4, MIDNIGHT_S - 1};
    struct geotdoa_error *error = &scene->error;
    assert_int_equal(geotdoa_orbit_evaluate(orbit, times_s, 2, GEOTDOA_ITRF, states, error),
                     GEOTDOA_OK);
    double slot_m[3];
    geodesy_slot_itrf(13, slot_m);
    /* The Sun and Moon move a real satellite by kilometres in a day. */
    for (size_t i = 0; i < 2; i++)
        CHECK_NEAR(vec3_distance(states[i].position_m, slot_m), 0, 2e4);
    check_refused(scene, geotdoa_orbit_evaluate(NULL, times_s, 2, 0, states, error), "orbit is");
    check_refused(scene, geotdoa_orbit_evaluate(orbit, NULL, 2, 0, states, error), "unix_s is");
    check_refused(scene, geotdoa_orbit_evaluate(orbit, times_s, 2, 3, states, error), "axes is 3");
    check_refused(scene, geotdoa_orbit_evaluate(orbit, times_s, 2, 0, NULL, error), "states is");
    static const double never_s[] = {NAN, 0, 1e300};
    for (size_t i = 0; i < ARRAY_LENGTH(never_s); i++)
        check_refused(scene, geotdoa_orbit_evaluate(orbit, &never_s[i], 1, 0, states, error),
                      "unix_s[0]");
    geotdoa_orbit_destroy(orbit);
}

static void spoil(struct scene *scene, int way, struct random *random)
{
    for (size_t i = 0; i < DELAYS; i++) {
        struct geotdoa_delay *delay = &scene->delays[i];
        double draw = random_uniform(random);
        size_t time = i / 3;
        if (way == 0)
            delay->tdoa_ns = 1e12 * (2 * draw - 1);
        else if (way == 1)
            delay->tdoa_ns = 1e7 * (2 * draw - 1);
        else if (way == 2)
            delay->sigma_ns = 1e12;
        else if (way == 3)
            delay->unix_s = MIDNIGHT_S;
        else if (way == 4)
            delay->unix_s = MIDNIGHT_S + 1e-6 * (double)time;
        else if (way == 5)
            delay->station = 1;
        else if (way == 6)
            scene->stations[i % STATIONS] = scene->stations[0];
        else
            scene->options.longitude_deg = 193;
    }
}

static void senseless_delays_never_give_a_good_orbit(void **state)
{
    struct random random = {3};
    for (int way = 0; way < 8; way++) {
        struct scene *scene = reset(state);
        spoil(scene, way, &random);
        struct geotdoa_fit_summary summary = {.size = sizeof summary};
        struct geotdoa_orbit *orbit = NULL;
        enum geotdoa_status status =
            geotdoa_orbit_fit(scene->stations, STATIONS, scene->delays, DELAYS, &scene->options,
                              &orbit, &summary, &scene->error);
        assert_int_not_equal(status, GEOTDOA_BAD_ARGUMENT);
        assert_true(status == GEOTDOA_OK ? summary.doubt[0] : scene->error.text[0]);
        geotdoa_orbit_destroy(orbit);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_batch_larger_than_the_device_takes_keeps_its_order),
        cmocka_unit_test(the_beam_passes_over_a_dead_station),
        cmocka_unit_test(every_type_and_level_gives_the_delay_or_no_peak),
        cmocka_unit_test(structs_of_another_version_are_refused),
        cmocka_unit_test(the_coherent_method_gives_delay_and_carrier),
        cmocka_unit_test(bad_frames_and_pairs_are_refused),
        cmocka_unit_test(bad_options_make_no_correlator),
        cmocka_unit_test(bad_stations_and_delays_are_refused),
        cmocka_unit_test(an_orbit_is_evaluated_only_where_it_can_be),
        cmocka_unit_test(senseless_delays_never_give_a_good_orbit),
    };
    return cmocka_run_group_tests(tests, set_up, tear_down);
}
