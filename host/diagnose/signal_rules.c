/* What a signal test says of the stations' signs, rates, places and dishes. */
#include "host/diagnose/signal_test.h"

#include "core/geo/vec3.h"

/* A satellite in its box moves a TDOA by up to 20 us. The geometry fits if the stations' misses
 * span less than the first figure, and is doubted beyond the second. */
static const double FITTING_S = 30e-6, DOUBTED_S = 60e-6;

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

/* The span of measured minus expected arrivals, less a sample at each end. */
struct misses {
    double least_s, most_s;
};

static const struct misses NO_MISSES = {INFINITY, -INFINITY};

static struct misses join(struct misses a, struct misses b)
{
    return (struct misses){fmin(a.least_s, b.least_s), fmax(a.most_s, b.most_s)};
}

static double width_s(struct misses misses)
{
    return misses.most_s - misses.least_s;
}

static struct misses miss_of(const struct signal_test *test, size_t station, bool swapped)
{
    const struct arrival *arrival = &test->arrivals[station];
    if (arrival->sign == SIGN_NONE)
        return NO_MISSES;
    double late_s =
        arrival->shift / arrival->rate_hz - signal_test_expected_s(test, station, swapped);
    return (struct misses){late_s + 1 / arrival->rate_hz, late_s - 1 / arrival->rate_hz};
}

/* For frames that give no position of their own, or a wrong slot. */
static void judge_geometry(const struct signal_test *test)
{
    struct findings *findings = test->findings;
    size_t count = test->network->station_count;
    struct misses from[LIMIT_STATIONS + 1]; /* of each station and those after it */
    from[count] = NO_MISSES;
    for (size_t i = count; i-- > 0;)
        from[i] = join(miss_of(test, i, false), from[i + 1]);
    double whole_s = width_s(from[0]);
    if (whole_s <= DOUBTED_S || findings_count(findings, FAULT_SWAPPED, FAULT_FAR) > 0)
        return;
    struct misses before = NO_MISSES, all_swapped = NO_MISSES;
    size_t odd = WHOLE_NETWORK, odd_ones = 0, i = 0;
    for (; i < count; i++) {
        struct misses others = join(before, from[i + 1]), swapped = miss_of(test, i, true);
        if (width_s(join(others, swapped)) < FITTING_S)
            break;
        if (width_s(others) < FITTING_S) {
            odd = i;
            odd_ones++;
        }
        before = join(before, miss_of(test, i, false));
        all_swapped = join(all_swapped, swapped);
    }
    if (i < count || width_s(all_swapped) < FITTING_S) {
        findings_meet(findings, FAULT_SWAPPED, i < count ? i : WHOLE_NETWORK, UNDATED,
                      "latitude and longitude are swapped: the measured TDOA miss the geometry "
                      "by %.0f us, and fit it the other way round",
                      whole_s * 1e6);
        return;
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
