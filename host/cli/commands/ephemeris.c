#include <math.h>

#include "core/geo/geodesy.h"
#include "host/cli/command.h"
#include "host/results/cells.h"
#include "host/stages/orbit/results_source.h"
#include "host/tools/common/time_steps.h"
#include "od/earth/sky.h"

struct listing {
    struct time_steps times;
    enum axes axes;
    bool sigmas, status, geodetic;
};

static bool read_listing(const struct call *call, struct listing *listing, struct error *error)
{
    struct utc_span span;
    double step_s = NAN;
    *listing = (struct listing){.sigmas = call_text(call, "sigmas") != NULL,
                                .status = call_text(call, "status") != NULL,
                                .geodetic = call_text(call, "geodetic") != NULL};
    if (!call_span(call, true, &span, error) ||
        !call_number(call, "step", 0.001, 1e9, &step_s, error) ||
        !call_frame(call, &listing->axes, error))
        return false;
    if (isnan(step_s))
        return FAIL_USAGE(error, "--step is needed: the seconds between rows");
    if (!call_text(call, "frame"))
        return FAIL_USAGE(error, "--frame is needed: itrf, eme2000 or teme");
    listing->times = time_steps_over(span, step_s);
    return true;
}

static void print_state(struct utc time, const struct rotation *rotation, const double eme2000[6])
{
    char numbers[6 * (NUMBER_TEXT_SIZE + 1)], *end = numbers;
    double state[6];
    rotation_apply_state(rotation, eme2000, state);
    for (int k = 0; k < 6; k++) {
        *end++ = ',';
        end = number_put_fixed(end, state[k], k < 3 ? 4 : 8);
    }
    printf("%s%.*s", utc_format_short(time).text, (int)(end - numbers), numbers);
}

static void print_appraisal(const struct listing *listing, struct appraisal appraisal,
                            const double eme2000[6])
{
    struct rotation rtn = axes_rtn(eme2000);
    covariance_turn(rotation_apply_state, &rtn, appraisal.covariance);
    for (int k = 0; listing->sigmas && k < 3; k++)
        cells_write_number(stdout, sqrt(appraisal.covariance[k][k]), 3);
    if (listing->status)
        printf(",%s", source_status_name(appraisal.status));
}

static void print_place(const struct rotation *to_itrf, const double eme2000[6])
{
    double itrf_m[3];
    rotation_apply(to_itrf, eme2000, itrf_m);
    struct geodetic place = geodesy_from_itrf(itrf_m);
    cells_write_number(stdout, place.longitude_deg, 7);
    cells_write_number(stdout, place.latitude_deg, 7);
}

static bool print_rows(const struct listing *listing, const struct earth *earth,
                       struct source *source, struct error *error)
{
    struct sky_window sky = {.earth = earth};
    bool ok = true;
    for (int64_t row = 0; row <= listing->times.last_row && !ferror(stdout); row++) {
        struct utc utc = time_steps_time(&listing->times, row);
        struct tai time = earth_tai(earth, utc);
        double state[6];
        struct rotation rotation, to_itrf;
        ok = source->state(source, time, state, error) &&
             sky_window_rotation(&sky, listing->axes, time, &rotation, error) &&
             (!listing->geodetic || sky_window_rotation(&sky, AXES_ITRF, time, &to_itrf, error));
        if (!ok)
            break;
        if (row == 0)
            printf("time,x_m,y_m,z_m,vx_m_s,vy_m_s,vz_m_s%s%s%s\n",
                   listing->sigmas ? ",sigma_r_m,sigma_t_m,sigma_n_m" : "",
                   listing->status ? ",status" : "",
                   listing->geodetic ? ",longitude_deg,latitude_deg" : "");
        print_state(utc, &rotation, state);
        if (listing->sigmas || listing->status)
            print_appraisal(listing, source_appraise(source, time), state);
        if (listing->geodetic)
            print_place(&to_itrf, state);
        putchar('\n');
    }
    sky_destroy(&sky.sky);
    return ok;
}

static bool run(struct call *call, struct error *error)
{
    struct listing listing;
    if (!read_listing(call, &listing, error))
        return false;
    bool earth_fixed = listing.axes == AXES_ITRF || listing.geodetic;
    struct earth *earth = earth_create(call_text(call, "eop"), error);
    if (!earth)
        return false;
    struct utc_span span = time_steps_span(&listing.times);
    struct source_request request = {
        earth,       earth_tai(earth, span.from),  earth_tai(earth, span.to),
        call->notes, call_text(call, "satellite"), .with_covariance = listing.sigmas};
    struct source *source = results_source_open(call->operand, &request,
                                                results_source_hold(earth, earth_fixed), error);
    if (source && source->earth_fixed != earth_fixed)
        earth_warn_uncovered(earth, span, "--eop", call->notes);
    bool ok = source && print_rows(&listing, earth, source, error);
    source_close(&source);
    earth_destroy(&earth);
    return ok;
}

static const struct option_help options[] = {
    {"from", "TIME", "the first row's time, in UTC"},
    {"to", "TIME", "no row is later; a bare date means that whole day"},
    {"step", "SECONDS", "the time between rows"},
    {"frame", "NAME", "itrf (Earth-fixed), eme2000 or teme"},
    {"sigmas", NULL, "add sigma_r_m,sigma_t_m,sigma_n_m, of a result folder or an OEM"},
    {"status", NULL, "add a result folder's status: good, poor, predicted or propagated"},
    {"geodetic", NULL, "add longitude_deg,latitude_deg, of the point below the satellite"},
    {"eop", "FILE", "Earth orientation, in place of the built-in table; or none"},
    {"satellite", "ID",
     "which of the file's satellites: a number or a name, or such as C01 in SP3"},
    {NULL, NULL, NULL},
};

const struct command command_ephemeris = {
    .name = "ephemeris",
    .rank = 60,
    .summary = "print an orbit's positions and velocities",
    .description =
        "Prints time,x_m,y_m,z_m,vx_m_s,vy_m_s,vz_m_s. ORBIT is a result folder, with its "
        "prediction; a CCSDS "
        "OPM or the original's catalogue, which are propagated; a CCSDS OEM, an SP3 file or "
        "Intelsat's ephemeris, which "
        "are interpolated; or TLEs or CCSDS OMMs, of which the nearest in time goes through SGP4.",
    .operand = "ORBIT",
    .options = options,
    .example = "geotdoa ephemeris out --from 2016-06-12 --to 2016-06-12 --step 600 --frame eme2000",
    .run = run,
};
