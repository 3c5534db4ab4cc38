/* What a trial says of the stations' signs, rates, places and dishes. */
#include "host/diagnose/signal_test.h"

#include "core/geo/vec3.h"

/* A satellite in its box moves a TDOA by up to 20 us. The geometry fits if the stations' misses
 * span less than the first figure, and is doubted beyond the second. */
static const double FITTING_S = 30e-6, DOUBTED_S = 60e-6;

enum { NO_STATION = WHOLE_NETWORK + 1 };

double trial_expected_s(const struct survey *survey, size_t station, int64_t tick, bool swapped,
                        const struct heard *heard)
{
    const struct network *network = survey->job->network;
    const struct station *settings = &network->stations[station];
    struct geodetic place = station_place(settings, utc_of_tick(tick));
    double slot_m[3], station_m[3];
    geodesy_slot_itrf(network->satellite.longitude_deg, slot_m);
    geodesy_to_itrf(swapped ? place_swapped(place) : place, station_m);
    double path_m =
        vec3_distance(slot_m, station_m) + dated_at(&settings->delay_m, utc_of_tick(tick));
    return path_m / LIGHT_M_PER_S - heard->setup.start_s;
}

/* How many more stations are inverted than upright, each counted with its weight. */
static int64_t balance(const struct survey *survey, const struct heard heard[],
                       const int64_t weights[])
{
    int64_t sum = 0;
    for (size_t i = 0; i < survey->count; i++)
        sum += ((heard[i].hearing == HEARD_INVERTED) - (heard[i].hearing == HEARD_UPRIGHT)) *
               (weights ? weights[i] : 1);
    return sum;
}

/* Only the difference of two signs can be seen, so the fewer are taken for the inverted. A station
 * gains a point in each trial where it is among those, and loses one where it is among the more. */
static void add_suspicion(const struct survey *survey, const struct heard heard[],
                          int64_t suspicion[])
{
    int64_t excess = balance(survey, heard, NULL);
    for (size_t i = 0; excess != 0 && i < survey->count; i++)
        if (heard[i].hearing >= HEARD_UPRIGHT)
            suspicion[i] += (heard[i].hearing == HEARD_UPRIGHT) == (excess > 0) ? 1 : -1;
}

/* Where the two signs are as many, what the other trials showed decides. */
static void judge_signs(struct survey *survey, int64_t tick, const struct heard heard[],
                        const int64_t suspicion[])
{
    int64_t excess = balance(survey, heard, NULL);
    excess = excess != 0 ? excess : -balance(survey, heard, suspicion);
    enum hearing odd = excess > 0 ? HEARD_UPRIGHT : HEARD_INVERTED;
    const struct station *stations = survey->job->network->stations;
    for (size_t i = 0; i < survey->count; i++) {
        if (heard[i].hearing == odd)
            check_findings_add(&survey->findings, FAULT_INVERTED, i, tick,
                               "its signal is inverted, as by swapped I and Q: set invert = %s%s",
                               dated_at(&stations[i].invert, utc_of_tick(tick)) != 0 ? "no" : "yes",
                               excess == 0 ? " (or change it at the other side of its baselines, "
                                             "which gives the same TDOA)"
                                           : "");
    }
}

static void judge_rates(struct survey *survey, int64_t tick, const struct heard heard[])
{
    size_t most = 0;
    double usual_hz = 0;
    for (size_t i = 0; i < survey->count; i++) {
        size_t alike = 0;
        for (size_t k = i; heard[i].hearing != HEARD_ABSENT && k < survey->count; k++)
            alike += heard[k].setup.nominal_rate_hz == heard[i].setup.nominal_rate_hz;
        usual_hz = alike > most ? heard[i].setup.nominal_rate_hz : usual_hz;
        most = alike > most ? alike : most;
    }
    for (size_t i = 0; i < survey->count; i++)
        if (heard[i].hearing != HEARD_ABSENT && heard[i].setup.nominal_rate_hz != usual_hz)
            check_findings_add(&survey->findings, DOUBT_RATES, i, tick,
                               "it samples at %.10g MHz and another at %.10g MHz, so correlate "
                               "resamples that pair, whose signal is not tried here",
                               heard[i].setup.nominal_rate_hz / 1e6, usual_hz / 1e6);
}

/* The span of measured minus expected arrivals, less a sample at each end. `swapped` and `ignored`
 * each name a station, or NO_STATION; `swapped` may be the WHOLE_NETWORK. */
static double miss_s(const struct survey *survey, int64_t tick, const struct heard heard[],
                     size_t swapped, size_t ignored)
{
    double least_s = INFINITY, most_s = -INFINITY;
    for (size_t i = 0; i < survey->count; i++) {
        if (heard[i].hearing <= HEARD_NOTHING || i == ignored)
            continue;
        bool swap = swapped == i || swapped == WHOLE_NETWORK;
        double late_s =
            heard[i].shift / heard[i].rate_hz - trial_expected_s(survey, i, tick, swap, &heard[i]);
        least_s = fmin(least_s, late_s + 1 / heard[i].rate_hz);
        most_s = fmax(most_s, late_s - 1 / heard[i].rate_hz);
    }
    return most_s - least_s;
}

/* For frames that give no position of their own, or a wrong slot. */
static void judge_geometry(struct survey *survey, int64_t tick, const struct heard heard[])
{
    struct check_findings *findings = &survey->findings;
    double whole_s = miss_s(survey, tick, heard, NO_STATION, NO_STATION);
    if (whole_s <= DOUBTED_S || check_findings_count(findings, FAULT_SWAPPED, FAULT_FAR + 1) > 0)
        return;
    size_t odd = WHOLE_NETWORK, odd_ones = 0;

    for (size_t n = 0; n <= survey->count; n++) {
        size_t i = n < survey->count ? n : WHOLE_NETWORK;
        if (miss_s(survey, tick, heard, i, NO_STATION) < FITTING_S) {
            check_findings_add(
                findings, FAULT_SWAPPED, i, UNDATED,
                "latitude and longitude are swapped: the measured TDOA miss the geometry "
                "by %.0f us, and fit it the other way round",
                whole_s * 1e6);
            return;
        }
        if (miss_s(survey, tick, heard, NO_STATION, i) < FITTING_S) {
            odd = i;
            odd_ones++;
        }
    }
    check_findings_add(
        findings, DOUBT_GEOMETRY, odd_ones == 1 ? odd : WHOLE_NETWORK, tick,
        "the measured TDOA miss the geometry by %.0f us. Unless the orbit is inclined, "
        "check the positions, delay_m and satellite.longitude_deg",
        whole_s * 1e6);
}

static void judge_silence(struct survey *survey, int64_t tick, const struct heard heard[],
                          const bool explained[])
{
    bool any_heard = false, any_explained = false;
    for (size_t i = 0; i < survey->count; i++) {
        any_heard |= heard[i].hearing > HEARD_NOTHING;
        any_explained |= explained[i];
    }
    for (size_t i = 0; i < survey->count; i++)
        if (heard[i].hearing == HEARD_NOTHING && !(any_heard ? explained[i] : any_explained))
            check_findings_add(&survey->findings, DOUBT_NO_SIGNAL, any_heard ? i : WHOLE_NETWORK,
                               tick,
                               "no common signal at any lag or of either sign: a dish off target, "
                               "another transponder, or a wrong second or PPS offset");
}

void trials_judge(struct survey *survey, const struct heard heard[])
{
    int64_t suspicion[LIMIT_STATIONS] = {0};
    for (size_t i = 0; i < survey->trial_count; i++)
        add_suspicion(survey, heard + i * survey->count, suspicion);
    for (size_t i = 0; i < survey->trial_count; i++, heard += survey->count) {
        int64_t tick = survey->trials[i];
        bool blamed[LIMIT_STATIONS] = {false};
        judge_rates(survey, tick, heard);
        judge_signs(survey, tick, heard, suspicion);
        if (survey->geometry)
            judge_geometry(survey, tick, heard);
        trial_judge_window(survey, tick, heard, blamed);
        /* The coherent method works far below what a trial can hear. */
        if (survey->job->network->correlator.method != METHOD_COHERENT)
            judge_silence(survey, tick, heard, blamed);
    }
}
