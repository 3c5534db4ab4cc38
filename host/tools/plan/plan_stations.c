#include "host/tools/plan/plan.h"

#include <math.h>

#include "core/frame/rate_ratio.h"
#include "core/geo/vec3.h"
#include "host/correlator/backend/batch.h"
#include "host/correlator/method/window.h"
#include "host/results/cells.h"
#include "host/stages/correlate/placement.h"
#include "od/plan/dish.h"

enum { CORNERS = 8 };
static const double USUAL_RATE_HZ = 51.2e6;

struct planned {
    struct dish dish;
    double offset_us;         /* the best one */
    double rate_hz;           /* the true one */
    double late_s;            /* when the slot's signal comes in its frame, up to a constant */
    double strays_s[CORNERS]; /* how much later from each corner of the box */
    double swing_s, margin_s; /* of its worst baseline */
};

/* A longitude that swings by the box to each side goes with an eccentricity of half that angle. An
 * inclination i adds a figure of eight, i^2 / 4 to each side. */
static void corner_itrf(double longitude_deg, const struct plan_options *options, int corner,
                        double itrf_m[3])
{
    double rad = M_PI / 180, latitude = fmax(options->box_deg, options->inclination_deg) * rad;
    double width_deg = options->box_deg + pow(options->inclination_deg * rad, 2) / 4 / rad;
    geodesy_slot_itrf(longitude_deg + (corner & 1 ? width_deg : -width_deg), itrf_m);
    vec3_scale(cos(latitude), itrf_m, itrf_m);
    itrf_m[2] = GEOSTATIONARY_RADIUS_M * sin(corner & 2 ? latitude : -latitude);
    vec3_scale(1 + (corner & 4 ? 0.5 : -0.5) * options->box_deg * rad, itrf_m, itrf_m);
}

static void place_stations(const struct network *network, const struct plan_options *options,
                           struct planned all[])
{
    double slot_m[3], corner_m[3], first_s = 0;
    geodesy_slot_itrf(network->satellite.longitude_deg, slot_m);
    for (size_t i = 0; i < network->station_count; i++) {
        const struct station *station = &network->stations[i];
        struct geodetic place = station_place(station, options->time);
        struct planned *own = &all[i];
        *own =
            (struct planned){.dish = dish_towards(place, slot_m), .swing_s = NAN, .margin_s = NAN};
        double arrival_s =
            (own->dish.range_m + dated_at(&station->delay_m, options->time)) / LIGHT_M_PER_S;
        if (i == 0)
            first_s =
                arrival_s - (isnan(station->pps_offset_us) ? 0 : station->pps_offset_us * 1e-6);
        own->offset_us = i == 0 && !isnan(station->pps_offset_us)
                             ? station->pps_offset_us
                             : round((arrival_s - first_s) * 1e6);
        own->late_s = arrival_s - 1e-6 * (isnan(station->pps_offset_us) ? own->offset_us
                                                                        : station->pps_offset_us);
        own->rate_hz = !isnan(options->rate_hz)   ? options->rate_hz
                       : !isnan(station->rate_hz) ? station->rate_hz
                                                  : USUAL_RATE_HZ;
        own->rate_hz *= !station->rate_ratio.given && station->source == CAPTURE_HANTEK
                            ? rate_ratio_of_scope(own->rate_hz)
                            : dated_at(&station->rate_ratio, options->time);
        for (int corner = 0; corner < CORNERS; corner++) {
            corner_itrf(network->satellite.longitude_deg, options, corner, corner_m);
            own->strays_s[corner] =
                (dish_towards(place, corner_m).range_m - own->dish.range_m) / LIGHT_M_PER_S;
        }
    }
}

/* The lag is that of docs/design/method.md, solved from its TDOA. */
static void judge_baseline(const struct correlator_settings *settings, bool follows,
                           struct utc time, struct planned *station, struct planned *reference)
{
    double late_s = station->late_s - reference->late_s;
    double offset = dated_at(&settings->offset, time), length = dated_at(&settings->window, time);
    uint32_t samples = (uint32_t)settings->samples;
    struct window placed;
    if (follows) {
        placed = window_first(&(struct window_request){samples, samples, .shift = 0});
        offset = placed.offset;
        length = placed.length;
    } else if (isnan(offset)) {
        struct window_request request = {samples, samples, (uint32_t)length, station->rate_hz,
                                         late_s * station->rate_hz};
        /* Frames that share too little get no window; the margin then says by how much. */
        if (!window_place(&request, &placed))
            placed = (struct window){samples / 2, 0};
        offset = placed.offset;
        length = placed.length;
    }
    double swing_s = 0, margin_s = INFINITY;
    for (int corner = 0; corner < CORNERS; corner++) {
        double stray_s = station->strays_s[corner] - reference->strays_s[corner];
        double lag =
            (late_s + stray_s + (offset + length / 2) / reference->rate_hz) * station->rate_hz -
            length / 2;
        swing_s = fmax(swing_s, fabs(stray_s));
        margin_s =
            fmin(margin_s, (fmin(lag, samples - length - lag) - EDGE_SAMPLES) / station->rate_hz);
    }
    struct planned *both[] = {station, reference};
    for (int end = 0; end < 2; end++) {
        both[end]->swing_s = fmax(both[end]->swing_s, swing_s);
        both[end]->margin_s = fmin(both[end]->margin_s, margin_s);
    }
}

static bool check_window(const struct network *network, struct utc time, struct error *error)
{
    const struct correlator_settings *settings = &network->correlator;
    double end = dated_at(&settings->offset, time) + dated_at(&settings->window, time);
    return !(end > settings->samples) ||
           FAIL_USAGE(error,
                      "%s: correlator.offset and window reach sample %.0f, but a frame has %d "
                      "(correlator.samples)",
                      network->path, end, settings->samples);
}

bool plan_stations(const struct job *job, const struct plan_options *options, FILE *out,
                   struct error *error)
{
    const struct network *network = job->network;
    const bool follows = placement_follows(network);
    if (!follows && !check_window(network, options->time, error))
        return false;
    struct planned all[LIMIT_STATIONS];
    place_stations(network, options, all);
    int only = network->correlator.baselines_of;
    only = only < 0 && network->correlator.search == SEARCH_BEAM ? 0 : only;
    for (size_t k = 0; k < (only < 0 ? network->station_count : (size_t)only + 1); k++)
        for (size_t i = k + 1; i < network->station_count; i++)
            if ((only < 0 || only == (int)i || only == (int)k) && all[i].dish.elevation_deg > 0 &&
                all[k].dish.elevation_deg > 0)
                judge_baseline(&network->correlator, follows, options->time, &all[i], &all[k]);

    size_t short_of_room = 0;
    fputs("station,azimuth_deg,elevation_deg,skew_deg,pps_offset_us,swing_us,margin_us,"
          "window_holds\n",
          out);
    for (size_t i = 0; i < network->station_count; i++) {
        const struct planned *own = &all[i];
        const struct station *station = &network->stations[i];
        fputs(station->cell, out);
        cells_write_numbers(
            out, (double[]){own->dish.azimuth_deg, own->dish.elevation_deg, own->dish.skew_deg}, 3,
            2);
        cells_write_numbers(out, &own->offset_us, 1,
                            own->offset_us == round(own->offset_us) ? 0 : 3);
        cells_write_numbers(out, (double[]){own->swing_s * 1e6, own->margin_s * 1e6}, 2, 2);
        fprintf(out, ",%s\n", isnan(own->margin_s) ? "" : own->margin_s >= 0 ? "yes" : "no");
        short_of_room += own->margin_s < 0;
        if (own->margin_s < 0 && fabs(station->pps_offset_us - own->offset_us) > 1)
            note(job->notes, NOTE_WARNING, "%s has pps_offset_us = %g, and the best is %g",
                 station->name, station->pps_offset_us, own->offset_us);
    }
    if (short_of_room > 0 && follows)
        note(job->notes, NOTE_WARNING,
             "the satellite's motion can take the peak out of the lags of the usual window at %zu "
             "stations; it is then followed for as long as the frames hold it, with a lower Q",
             short_of_room);
    else if (short_of_room > 0)
        note(job->notes, NOTE_WARNING,
             "the satellite's motion can take the peak out of the lags at %zu stations; with the "
             "best PPS offsets, shorten correlator.window and centre it with correlator.offset, or "
             "record longer frames",
             short_of_room);
    return true;
}
