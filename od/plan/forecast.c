#include "od/plan/forecast.h"

#include <stdio.h>
#include <stdlib.h>

#include "core/base/array.h"
#include "core/base/limits.h"
#include "core/geo/vec3.h"
#include "od/estimate/tdoa_fit.h"
#include "od/network/locate.h"

/* Shorter bins tell an orbit nothing more, and cost time. */
enum { SHORTEST_BIN_S = 60 };

static void forecast_position(const struct geodetic places[], size_t count,
                              const struct forecast_options *options, struct forecast *forecast)
{
    /* With the slot turned to longitude 0, x, y and z are the radial, along-track and normal. */
    struct locate_options start = {.troposphere = false};
    geodesy_slot_itrf(0, start.start_itrf_m);
    struct wavefront front = {.source_m = {GEOSTATIONARY_RADIUS_M, 0, 0}};
    struct locate_station stations[LIMIT_STATIONS];
    for (size_t i = 0; i < count; i++) {
        stations[i] = (struct locate_station){.place = places[i], .variance_ns2 = 1};
        stations[i].place.longitude_deg -= options->longitude_deg;
        struct site site = site_at(stations[i].place, false);
        double slope[3];
        stations[i].delay_ns = wavefront_arrival_ns(&front, &site, slope);
    }
    struct location unit, whole;
    bool left_out[LIMIT_STATIONS];
    bool found = locate_satellite(stations, count, &start, &unit, left_out) == LOCATE_FOUND;
    double noise_ns = options->jitter_ns / sqrt(options->bin_s);
    for (size_t i = 0; i < count; i++)
        stations[i].variance_ns2 = noise_ns * noise_ns;
    start.clock_sigma_ns = hypot(options->errors.bias_sigma_ns, options->errors.clock_sigma_ns);
    start.frequency_hz = options->frequency_hz;
    bool usable = locate_satellite(stations, count, &start, &whole, left_out) == LOCATE_FOUND;
    for (int k = 0; k < 3; k++) {
        forecast->scatter_m[k] = found ? noise_ns * unit.sigma_m[k] : NAN;
        forecast->position_m[k] = usable ? whole.sigma_m[k] : NAN;
    }
}

static void fill_arc(const struct earth *earth, const struct forecast_options *options, int bin_s,
                     struct tdoa_arc *arc)
{
    struct utc start = {options->day - options->arc_days / 2, 0};
    size_t count = arc->station_count;
    for (size_t b = 0; b < arc->bin_count; b++) {
        struct utc time = utc_add_s(start, ((double)b + 0.5) * bin_s);
        arc->bins[b] = (struct arrival_bin){earth_tai(earth, time), b * count, count};
        for (size_t i = 0; i < count; i++)
            arc->arrivals[b * count + i] =
                (struct arrival){.variance_ns2 = pow(options->jitter_ns, 2) / bin_s,
                                 .site = (uint32_t)i,
                                 .station = (uint16_t)i};
    }
}

static bool fit_arc(const struct earth *earth, const struct forecast_options *options,
                    struct tdoa_arc *arc, struct forecast *forecast, struct error *error)
{
    struct tdoa_fit_options fitting =
        tdoa_fit_from_slot(earth, earth_tai(earth, (struct utc){options->day, UTC_DAY_S / 2.0}),
                           options->longitude_deg, options->errors);
    if (options->empirical)
        tdoa_fit_free_empirical(&fitting);
    /* At its northernmost it moves due east, at the speed that it would have over the equator. */
    double itrf_m[3], inclination = options->inclination_deg * M_PI / 180;
    geodesy_slot_itrf(options->longitude_deg, itrf_m);
    vec3_scale(cos(inclination), itrf_m, itrf_m);
    itrf_m[2] = GEOSTATIONARY_RADIUS_M * sin(inclination);
    fitting.start = orbit_at_rest(earth, fitting.start.epoch, itrf_m, fitting.start.forces);
    vec3_scale(1 / cos(inclination), fitting.start.state + 3, fitting.start.state + 3);

    struct tdoa_fit fit;
    struct error why = {0};
    bool fitted = tdoa_fit_expected(earth, arc, &fitting, &fit, &why);
    for (int k = 0; fitted && k < 3; k++)
        forecast->orbit_m[k] = fit.sigma_rtn_m[k];
    snprintf(forecast->doubt, sizeof forecast->doubt, "%.199s", fitted ? fit.doubt : why.text);
    tdoa_fit_release(&fit);
    if (!fitted && why.of_system)
        *error = why;
    return fitted || !why.of_system;
}

bool forecast_make(const struct earth *earth, const struct geodetic places[], size_t count,
                   const struct forecast_options *options, struct forecast *forecast,
                   struct error *error)
{
    *forecast = (struct forecast){.orbit_m = {NAN, NAN, NAN}, .doubt = "a TDOA needs two stations"};
    forecast_position(places, count, options, forecast);
    if (count < 2)
        return true;
    struct site sites[LIMIT_STATIONS];
    for (size_t i = 0; i < count; i++)
        sites[i] = site_at(places[i], false);
    int bin_s = options->bin_s > SHORTEST_BIN_S ? options->bin_s : SHORTEST_BIN_S;
    size_t bins = (size_t)(options->arc_days * UTC_DAY_S / bin_s);
    double slot_m[3];
    geodesy_slot_itrf(options->longitude_deg, slot_m);
    struct tdoa_arc arc = {.bins = array_create(bins, sizeof *arc.bins, error),
                           .arrivals = array_create(bins * count, sizeof *arc.arrivals, error),
                           .sites = sites,
                           .bin_count = bins,
                           .arrival_count = bins * count,
                           .station_count = count,
                           .ionosphere =
                               ionosphere_over(options->frequency_hz, sites, count, slot_m)};
    bool ok = arc.bins && arc.arrivals;
    if (ok)
        fill_arc(earth, options, bin_s, &arc);
    ok = ok && fit_arc(earth, options, &arc, forecast, error);
    free(arc.bins);
    free(arc.arrivals);
    return ok;
}
