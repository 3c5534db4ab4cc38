/* What a signal test says of the stations' signs, rates, places and dishes. */
#include "host/diagnose/signal_test.h"

#include "core/geo/vec3.h"

/* A satellite in its box moves a TDOA by up to 20 us. The geometry fits if the stations' misses
 * span less than the first figure, and is doubted beyond the second. */
static const double FITTING_S = 30e-6, DOUBTED_S = 60e-6;

enum { NO_STATION = WHOLE_NETWORK + 1 };

double signal_test_expected_s(const struct signal_test *test, size_t station, bool swapped)
{
    const struct network *network = test->network;
    const struct station *settings = &network->stations[station];
    struct geodetic place = station_place(settings, utc_of_tick(test->tick));
    double slot_m[3], station_m[3];
    satellite_place(&network->satellite, utc_of_tick(test->tick), slot_m);
    geodesy_to_itrf(swapped ? place_swapped(place) : place, station_m);
    double path_m =
        vec3_distance(slot_m, station_m) + dated_at(&settings->delay_m, utc_of_tick(test->tick));
    return path_m / LIGHT_M_PER_S - test->arrivals[station].setup.start_s;
}

/* How many more stations are inverted than upright, each counted with its weight. */
static int64_t balance(const struct signal_test *test, const int64_t weights[])
{
    int64_t sum = 0;
    for (size_t i = 0; i < test->network->station_count; i++)
        sum +=
            ((test->arrivals[i].sign == SIGN_INVERTED) - (test->arrivals[i].sign == SIGN_UPRIGHT)) *
            (weights ? weights[i] : 1);
    return sum;
}

/* Only the difference of two signs can be seen, so the fewer are taken for the inverted. A station
 * gains a point in each test where it is among those, and loses one where it is among the more. */
static void add_suspicion(const struct signal_test *test, int64_t suspicion[])
{
    int64_t excess = balance(test, NULL);
    for (size_t i = 0; excess != 0 && i < test->network->station_count; i++)
        if (test->arrivals[i].sign >= SIGN_UPRIGHT)
            suspicion[i] += (test->arrivals[i].sign == SIGN_UPRIGHT) == (excess > 0) ? 1 : -1;
}

/* Where the two signs are as many, what the other tests showed decides. */
static void judge_signs(const struct signal_test *test, const int64_t suspicion[])
{
    int64_t excess = balance(test, NULL);
    excess = excess != 0 ? excess : -balance(test, suspicion);
    enum peak_sign odd = excess > 0 ? SIGN_UPRIGHT : SIGN_INVERTED;
    const struct station *stations = test->network->stations;
    for (size_t i = 0; i < test->network->station_count; i++) {
        if (test->arrivals[i].sign == odd)
            findings_meet(test->findings, FAULT_INVERTED, i, test->tick,
                          "its signal is inverted, as by swapped I and Q: set invert = %s%s",
                          dated_at(&stations[i].invert, utc_of_tick(test->tick)) != 0 ? "no"
                                                                                      : "yes",
                          excess == 0 ? " (or change it at the other side of its baselines, "
                                        "which gives the same TDOA)"
                                      : "");
    }
}

static void judge_rates(const struct signal_test *test)
{
    size_t most = 0;
    double usual_hz = 0;
    for (size_t i = 0; i + most < test->network->station_count; i++) {
        size_t alike = 0;
        for (size_t k = i; test->arrivals[i].present && k < test->network->station_count; k++)
            alike +=
                test->arrivals[k].setup.nominal_rate_hz == test->arrivals[i].setup.nominal_rate_hz;
        usual_hz = alike > most ? test->arrivals[i].setup.nominal_rate_hz : usual_hz;
        most = alike > most ? alike : most;
    }
    for (size_t i = 0; i < test->network->station_count; i++)
        if (test->arrivals[i].present && test->arrivals[i].setup.nominal_rate_hz != usual_hz)
            findings_meet(test->findings, DOUBT_RATES, i, test->tick,
                          "it samples at %.10g MHz and another at %.10g MHz, so correlate "
                          "resamples that pair, whose signal is not tried here",
                          test->arrivals[i].setup.nominal_rate_hz / 1e6, usual_hz / 1e6);
}

/* The span of measured minus expected arrivals, less a sample at each end. `swapped` and `ignored`
 * each name a station, or NO_STATION; `swapped` may be the WHOLE_NETWORK. */
static double miss_s(const struct signal_test *test, size_t swapped, size_t ignored)
{
    double least_s = INFINITY, most_s = -INFINITY;
    for (size_t i = 0; i < test->network->station_count; i++) {
        if (test->arrivals[i].sign == SIGN_NONE || i == ignored)
            continue;
        bool swap = swapped == i || swapped == WHOLE_NETWORK;
        double late_s = test->arrivals[i].shift / test->arrivals[i].rate_hz -
                        signal_test_expected_s(test, i, swap);
        least_s = fmin(least_s, late_s + 1 / test->arrivals[i].rate_hz);
        most_s = fmax(most_s, late_s - 1 / test->arrivals[i].rate_hz);
    }
    return most_s - least_s;
}

/* For frames that give no position of their own, or a wrong slot. */
static void judge_geometry(const struct signal_test *test)
{
    struct findings *findings = test->findings;
    double whole_s = miss_s(test, NO_STATION, NO_STATION);
    if (whole_s <= DOUBTED_S || findings_count(findings, FAULT_SWAPPED, FAULT_FAR) > 0)
        return;
    size_t odd = WHOLE_NETWORK, odd_ones = 0;
    for (size_t n = 0; n <= test->network->station_count; n++) {
        size_t i = n < test->network->station_count ? n : WHOLE_NETWORK;
        if (miss_s(test, i, NO_STATION) < FITTING_S) {
            findings_meet(findings, FAULT_SWAPPED, i, UNDATED,
                          "latitude and longitude are swapped: the measured TDOA miss the geometry "
                          "by %.0f us, and fit it the other way round",
                          whole_s * 1e6);
            return;
        }
        if (miss_s(test, NO_STATION, i) < FITTING_S) {
            odd = i;
            odd_ones++;
        }
    }
    findings_meet(findings, DOUBT_GEOMETRY, odd_ones == 1 ? odd : WHOLE_NETWORK, test->tick,
                  "the measured TDOA miss the geometry by %.0f us. Unless the orbit is inclined, "
                  "check the positions, delay_m and satellite.longitude_deg",
                  whole_s * 1e6);
}

static void judge_silence(const struct signal_test *test, const bool explained[])
{
    bool any_found = false, any_explained = false;
    for (size_t i = 0; i < test->network->station_count; i++) {
        any_found |= test->arrivals[i].sign != SIGN_NONE;
        any_explained |= explained[i];
    }
    for (size_t i = 0; i < test->network->station_count; i++)
        if (test->arrivals[i].scanned && test->arrivals[i].sign == SIGN_NONE &&
            !(any_found ? explained[i] : any_explained))
            findings_meet(test->findings, DOUBT_NO_SIGNAL, any_found ? i : WHOLE_NETWORK,
                          test->tick,
                          "no common signal at any lag or of either sign: a dish off target, "
                          "another transponder, or a wrong second or PPS offset");
}

void signal_tests_judge(const struct signal_test tests[], size_t count)
{
    int64_t suspicion[LIMIT_STATIONS] = {0};
    for (size_t i = 0; i < count; i++)
        add_suspicion(&tests[i], suspicion);
    for (size_t i = 0; i < count; i++) {
        const struct signal_test *test = &tests[i];
        bool blamed[LIMIT_STATIONS] = {false};
        judge_rates(test);
        judge_signs(test, suspicion);
        if (test->geometry)
            judge_geometry(test);
        signal_test_judge_window(test, blamed);
        /* The coherent method works far below what a scan can find. */
        if (test->network->correlator.method != METHOD_COHERENT)
            judge_silence(test, blamed);
    }
}
