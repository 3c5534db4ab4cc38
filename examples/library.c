/* libgeotdoa from C: measures a delay between two made-up signals, then finds a satellite from a
 * day of delays.
 *
 *     cc library.c $(pkg-config --cflags --libs geotdoa) -lm -o library && ./library
 */
#include <math.h>
#include <stdbool.h>
#include <stdio.h>

#include <geotdoa.h>

#define PI 3.14159265358979323846
#define RATE_HZ 50e6
#define MIDNIGHT_UNIX_S 1465689600.0 /* 2016-06-12 */

enum { SAMPLES = 2048, TONES = 300, STATIONS = 4, TIMES = 13 };

/* Tones of unrelated frequencies and phases: like noise, but known at any instant. */
static void receive(double delay_s, float samples[SAMPLES])
{
    for (int i = 0; i < SAMPLES; i++) {
        double sum = 0;
        for (int tone = 1; tone <= TONES; tone++) {
            double frequency_hz = 15e6 * fmod(sqrt(tone + 0.5) * 1000, 1);
            sum += sin(2 * PI * frequency_hz * (i / RATE_HZ - delay_s) + tone * tone);
        }
        samples[i] = (float)sum;
    }
}

static bool measure_delay(struct geotdoa_error *error)
{
    float samples[2][SAMPLES];
    struct geotdoa_frame frames[2];
    for (int i = 0; i < 2; i++) {
        receive(i * 1234.5e-9, samples[i]);
        frames[i] = (struct geotdoa_frame){.size = sizeof frames[i],
                                           .samples = samples[i],
                                           .count = SAMPLES,
                                           .type = GEOTDOA_FLOAT32,
                                           .rate_hz = RATE_HZ};
    }
    struct geotdoa_pair pair = {.size = sizeof pair, .station = 1, .reference = 0};
    struct geotdoa_peak peak = {.size = sizeof peak};
    struct geotdoa_correlator *correlator = NULL;
    bool done = geotdoa_correlator_create(NULL, &correlator, error) == GEOTDOA_OK &&
                geotdoa_correlate(correlator, frames, 2, &pair, 1, &peak, error) == GEOTDOA_OK;
    geotdoa_correlator_destroy(correlator);
    if (done)
        printf("tdoa_ns %.2f\n", peak.tdoa_ns);
    return done;
}

static const struct geotdoa_station stations[STATIONS] = {
    {.size = sizeof *stations, .latitude_deg = 46.9726, .longitude_deg = 31.9729, .height_m = 80},
    {.size = sizeof *stations, .latitude_deg = 50.001, .longitude_deg = 36.233, .height_m = 150},
    {.size = sizeof *stations, .latitude_deg = 48.379, .longitude_deg = 22.708, .height_m = 160},
    {.size = sizeof *stations, .latitude_deg = 57.5535, .longitude_deg = 21.8545, .height_m = 30},
};

/* Every two hours, against the first station: from `geotdoa simulate --level averages`. */
static const double tdoa_ns[TIMES][STATIONS - 1] = {
    {1271401.1, -223805.3, 2660608.9}, {1271358.1, -223823.5, 2660480.0},
    {1271172.0, -223645.0, 2660401.7}, {1270899.0, -223330.5, 2660365.6},
    {1270611.0, -223003.0, 2660341.8}, {1270397.0, -222758.4, 2660319.5},
    {1270313.4, -222671.6, 2660295.4}, {1270380.5, -222752.0, 2660292.8},
    {1270573.4, -222962.0, 2660331.9}, {1270846.3, -223257.6, 2660384.3},
    {1271132.2, -223597.1, 2660391.4}, {1271367.0, -223918.0, 2660317.1},
    {1271488.1, -224134.9, 2660177.6},
};

static bool find_satellite(struct geotdoa_error *error)
{
    struct geotdoa_delay delays[TIMES * (STATIONS - 1)];
    size_t count = 0;
    for (int time = 0; time < TIMES; time++)
        for (uint32_t station = 1; station < STATIONS; station++)
            delays[count++] = (struct geotdoa_delay){.size = sizeof *delays,
                                                     .unix_s = MIDNIGHT_UNIX_S + 30 + time * 7200,
                                                     .station = station,
                                                     .tdoa_ns = tdoa_ns[time][station - 1],
                                                     .sigma_ns = 1};
    struct geotdoa_fit_options options = {.size = sizeof options, .longitude_deg = 13};
    struct geotdoa_fit_summary summary = {.size = sizeof summary};
    struct geotdoa_state state = {.size = sizeof state};
    struct geotdoa_orbit *orbit = NULL;
    double noon_unix_s = MIDNIGHT_UNIX_S + 43200;
    bool done =
        geotdoa_orbit_fit(stations, STATIONS, delays, count, &options, &orbit, &summary, error) ==
            GEOTDOA_OK &&
        geotdoa_orbit_evaluate(orbit, &noon_unix_s, 1, GEOTDOA_ITRF, &state, error) == GEOTDOA_OK;
    geotdoa_orbit_destroy(orbit);
    if (done) {
        printf("itrf_m %.0f %.0f %.0f\n", state.position_m[0], state.position_m[1],
               state.position_m[2]);
        printf("orbit %s\n", summary.doubt[0] ? summary.doubt : "good");
    }
    return done;
}

int main(void)
{
    struct geotdoa_error error = {.size = sizeof error};
    if (measure_delay(&error) && find_satellite(&error))
        return 0;
    fprintf(stderr, "%s\n", error.text);
    return 1;
}
