/* geotdoa_orbit_fit */
#include <stdio.h>
#include <stdlib.h>

#include "core/base/array.h"
#include "host/api/orbit.h"
#include "od/network/reduce.h"

enum { LEAST_STATIONS = 3, MOST_DAYS = 31 };

#define LEAST_SIGMA_NS 1e-6
/* An inclined orbit may set for a while. */
#define LEAST_ELEVATION_RAD (-0.2)

struct request {
    const struct geotdoa_station *stations;
    const struct geotdoa_delay *delays;
    const struct geotdoa_fit_options *options;
    size_t station_count, delay_count;
};

static bool check_options(const struct geotdoa_fit_options *options, struct error *error)
{
    return boundary_within("longitude_deg", options->longitude_deg, -180, 360, error) &&
           boundary_within("bias_sigma_ns", options->bias_sigma_ns, -1e9, 1e9, error) &&
           boundary_within("clock_sigma_ns", options->clock_sigma_ns, -1e9, 1e9, error) &&
           (options->clock_tau_s == 0 ||
            boundary_within("clock_tau_s", options->clock_tau_s, 1, 1e9, error)) &&
           boundary_within("frequency_hz", options->frequency_hz, 0, 1e12, error) &&
           boundary_within("flags", (double)options->flags, 0,
                           GEOTDOA_NO_TROPOSPHERE | GEOTDOA_NO_BURN_SEARCH, error);
}

static bool check_station(const struct geotdoa_station *station, struct error *error)
{
    return boundary_within("latitude_deg", station->latitude_deg, -90, 90, error) &&
           boundary_within("longitude_deg", station->longitude_deg, -180, 360, error) &&
           boundary_within("height_m", station->height_m, -1000, 10000, error);
}

static bool check_delay(const struct request *request, size_t index, struct error *error)
{
    const struct geotdoa_delay *delay = &request->delays[index];
    double last_station = (double)request->station_count - 1;
    if (!boundary_within("unix_s", delay->unix_s, FIRST_UNIX_S, LAST_UNIX_S, error) ||
        !boundary_within("station", delay->station, 0, last_station, error) ||
        !boundary_within("reference", delay->reference, 0, last_station, error) ||
        !boundary_within("tdoa_ns", delay->tdoa_ns, -BASELINE_LIMIT_NS, BASELINE_LIMIT_NS, error) ||
        !boundary_within("sigma_ns", delay->sigma_ns, LEAST_SIGMA_NS, BASELINE_LIMIT_NS, error))
        return false;
    if (delay->station == delay->reference)
        return FAIL_USAGE(error, "the station is its own reference");
    if (index > 0 && delay->unix_s < delay[-1].unix_s)
        return FAIL_USAGE(error, "it is earlier than the one before; sort them by time");
    return delay->unix_s - request->delays[0].unix_s <= MOST_DAYS * UTC_DAY_S ||
           FAIL_USAGE(error, "it is more than %d days after the first", MOST_DAYS);
}

static bool check_request(const struct request *request, struct error *error)
{
    if (!check_options(request->options, error))
        return FAIL_AT(error, "options");
    for (size_t i = 0; i < request->station_count; i++)
        if (!check_station(&request->stations[i], error))
            return FAIL_AT(error, "stations[%zu]", i);
    for (size_t i = 0; i < request->delay_count; i++)
        if (!check_delay(request, i, error))
            return FAIL_AT(error, "delays[%zu]", i);
    return true;
}

static struct geodetic place_of(const struct geotdoa_station *station)
{
    return (struct geodetic){station->latitude_deg, station->longitude_deg, station->height_m};
}

static void add_bin(struct tdoa_arc *arc, struct tai time, const struct station_delays *reduced)
{
    arc->bins[arc->bin_count++] = (struct arrival_bin){time, arc->arrival_count, reduced->count};
    for (size_t i = 0; i < reduced->count; i++)
        arc->arrivals[arc->arrival_count++] = (struct arrival){
            .delay_ns = reduced->delay_ns[i],
            .variance_ns2 = reduced->variance_ns2[i],
            .site = (uint32_t)reduced->station[i],
            .station = (uint16_t)reduced->station[i],
        };
}

/* The caller frees the bins and arrivals, also after a failure. */
static bool fill_arc(const struct request *request, const struct earth *earth, struct tdoa_arc *arc,
                     struct error *error)
{
    size_t count = request->delay_count;
    struct reducer *reducer = reducer_create(request->station_count, error);
    struct baseline_delay *rows = array_create(count, sizeof *rows, error);
    enum baseline_fate *fates = array_create(count, sizeof *fates, error);
    arc->bins = array_create(count, sizeof *arc->bins, error);
    arc->arrivals = array_create(2 * count, sizeof *arc->arrivals, error);
    bool done = reducer && rows && fates && arc->bins && arc->arrivals;
    for (size_t i = 0, held = 0; done && i < count; i++) {
        const struct geotdoa_delay *delay = &request->delays[i];
        rows[held++] = (struct baseline_delay){(int)delay->station, (int)delay->reference,
                                               delay->tdoa_ns, delay->sigma_ns, 0};
        if (i + 1 < count && delay[1].unix_s == delay->unix_s)
            continue;
        struct station_delays reduced;
        done = reduce_bin(reducer, rows, held, &reduced, fates, error);
        if (done && reduced.count >= LEAST_STATIONS)
            add_bin(arc, tai_of_unix(earth, delay->unix_s), &reduced);
        held = 0;
    }
    free(fates);
    free(rows);
    reducer_destroy(&reducer);
    return done && (arc->bin_count > 0 ||
                    FAIL(error, "no time has delays that join %d stations", LEAST_STATIONS));
}

static double or_default(double value, double standard)
{
    return value == 0 ? standard : fmax(value, 0);
}

static bool fit_arc(const struct geotdoa_fit_options *given, struct tdoa_arc *arc,
                    struct geotdoa_orbit *orbit, struct error *error)
{
    struct tai first = arc->bins[0].time;
    struct tai middle =
        tai_add_s(first, tai_difference_s(arc->bins[arc->bin_count - 1].time, first) / 2);
    struct station_errors errors = {or_default(given->bias_sigma_ns, 30),
                                    or_default(given->clock_sigma_ns, 3),
                                    or_default(given->clock_tau_s, 10800)};
    struct tdoa_fit_options options =
        tdoa_fit_from_slot(orbit->earth, middle, given->longitude_deg, errors);
    options.search = !(given->flags & GEOTDOA_NO_BURN_SEARCH);
    if (!earth_check(orbit->earth, arc->bins[arc->bin_count - 1].time, error) ||
        !tdoa_fit_orbit(orbit->earth, arc, &options, &orbit->fit, error))
        return false;
    orbit_add_orientation_variance(&orbit->fit.orbit, orbit->earth, orbit->fit.whole_covariance);
    return true;
}

/* A satellite that a station cannot see is a false solution. */
static bool check_view(const struct request *request, const struct tdoa_arc *arc,
                       const struct geotdoa_orbit *orbit, struct error *error)
{
    struct rotation to_itrf = axes_rotation(orbit->earth, AXES_ITRF, orbit->fit.orbit.epoch);
    double itrf_m[3];
    rotation_apply(&to_itrf, orbit->fit.orbit.state, itrf_m);
    bool used[LIMIT_STATIONS];
    tdoa_arc_stations_used(arc, used);
    for (size_t i = 0; i < request->station_count; i++)
        if (used[i] &&
            geodesy_elevation_rad(place_of(&request->stations[i]), itrf_m) < LEAST_ELEVATION_RAD)
            return FAIL(error, "the fitted satellite is below the horizon of stations[%zu]", i);
    return true;
}

static double residual_rms_ns(const struct tdoa_arc *arc, const struct tdoa_fit *fit)
{
    double squares = 0;
    double pairs = 0;
    for (size_t b = fit->first_bin; b < fit->first_bin + fit->bin_count; b++) {
        const struct arrival *arrivals = arc->arrivals + arc->bins[b].first;
        for (size_t i = 0; i < arc->bins[b].count; i++) {
            for (size_t k = 0; k < i; k++) {
                if (arrivals[i].rejected || arrivals[k].rejected)
                    continue;
                double residual_ns = arrivals[i].residual_ns - arrivals[k].residual_ns;
                squares += residual_ns * residual_ns;
                pairs++;
            }
        }
    }
    return sqrt(squares / pairs);
}

static void summarise(const struct tdoa_arc *arc, const struct geotdoa_orbit *orbit,
                      struct geotdoa_fit_summary *summary)
{
    const struct tdoa_fit *fit = &orbit->fit;
    const struct arrival_bin *bins = arc->bins + fit->first_bin;
    *summary = (struct geotdoa_fit_summary){
        .size = sizeof *summary,
        .first_unix_s = unix_of_tai(orbit->earth, bins[0].time),
        .last_unix_s = unix_of_tai(orbit->earth, bins[fit->bin_count - 1].time),
        .residual_rms_ns = residual_rms_ns(arc, fit),
        .burn_count = fit->orbit.burn_count,
    };
    snprintf(summary->doubt, sizeof summary->doubt, "%s", fit->doubt);
}

static bool fit(const struct request *request, struct geotdoa_orbit *orbit,
                struct geotdoa_fit_summary *summary, struct error *error)
{
    struct site sites[LIMIT_STATIONS];
    for (size_t i = 0; i < request->station_count; i++)
        sites[i] = site_at(place_of(&request->stations[i]),
                           !(request->options->flags & GEOTDOA_NO_TROPOSPHERE));
    double slot_m[3];
    geodesy_slot_itrf(request->options->longitude_deg, slot_m);
    struct tdoa_arc arc = {.sites = sites,
                           .station_count = request->station_count,
                           .ionosphere = ionosphere_over(request->options->frequency_hz, sites,
                                                         request->station_count, slot_m)};
    orbit->earth = earth_create(request->options->eop, error);
    bool done = orbit->earth && fill_arc(request, orbit->earth, &arc, error) &&
                fit_arc(request->options, &arc, orbit, error) &&
                check_view(request, &arc, orbit, error);
    if (done && summary)
        summarise(&arc, orbit, summary);
    free(arc.arrivals);
    free(arc.bins);
    return done;
}

enum geotdoa_status geotdoa_orbit_fit(const struct geotdoa_station *stations, size_t station_count,
                                      const struct geotdoa_delay *delays, size_t delay_count,
                                      const struct geotdoa_fit_options *options,
                                      struct geotdoa_orbit **orbit,
                                      struct geotdoa_fit_summary *summary,
                                      struct geotdoa_error *error)
{
    struct error why = {0};
    if (!orbit)
        return boundary_status(FAIL_USAGE(&why, "orbit is NULL"), &why, error);
    *orbit = NULL;
    const struct request request = {stations, delays, options, station_count, delay_count};
    if (boundary_within("station_count", (double)station_count, LEAST_STATIONS, LIMIT_STATIONS,
                        &why) &&
        BOUNDARY_OUTPUT(summary, summary != NULL, &why) &&
        BOUNDARY_INPUT(stations, station_count, &why) &&
        BOUNDARY_INPUT(delays, delay_count, &why) && BOUNDARY_INPUT(options, 1, &why) &&
        check_request(&request, &why))
        *orbit = array_create(1, sizeof **orbit, &why);
    if (*orbit && !fit(&request, *orbit, summary, &why)) {
        geotdoa_orbit_destroy(*orbit);
        *orbit = NULL;
    }
    return boundary_status(*orbit != NULL, &why, error);
}

void geotdoa_orbit_destroy(struct geotdoa_orbit *orbit)
{
    if (!orbit)
        return;
    tdoa_fit_release(&orbit->fit);
    earth_destroy(&orbit->earth);
    free(orbit);
}
