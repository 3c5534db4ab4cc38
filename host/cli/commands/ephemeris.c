#include <math.h>

#include "core/text/number.h"
#include "host/cli/command.h"
#include "host/stages/orbit/results_source.h"
#include "host/tools/common/time_steps.h"
#include "od/earth/sky.h"

static bool read_listing(const struct call *call, struct time_steps *times, enum axes *chosen,
                         struct error *error)
{
    static const char *const names[] = {"itrf", "eme2000", "teme", NULL};
    static const enum axes axes[] = {AXES_ITRF, AXES_EME2000, AXES_TEME};
    struct utc_span span;
    int frame = -1;
    double step_s = NAN;
    if (!call_span(call, true, &span, error) ||
        !call_number(call, "step", 0.001, 1e9, &step_s, error) ||
        !call_choice(call, "frame", names, &frame, error))
        return false;
    if (isnan(step_s))
        return FAIL_USAGE(error, "--step is needed: the seconds between rows");
    if (frame < 0)
        return FAIL_USAGE(error, "--frame is needed: itrf, eme2000 or teme");
    *times = time_steps_over(span, step_s);
    *chosen = axes[frame];
    return true;
}

static void print_row(struct utc time, const double state[6])
{
    char numbers[6 * (NUMBER_TEXT_SIZE + 1)], *end = numbers;
    for (int k = 0; k < 6; k++) {
        *end++ = ',';
        end = number_put_fixed(end, state[k], k < 3 ? 4 : 8);
    }
    printf("%s%.*s\n", utc_format_short(time).text, (int)(end - numbers), numbers);
}

static bool print_rows(const struct time_steps *times, enum axes axes, const struct earth *earth,
                       struct source *source, struct error *error)
{
    struct sky_window sky = {.earth = earth};
    bool ok = true;
    for (int64_t row = 0; row <= times->last_row && !ferror(stdout); row++) {
        struct utc utc = time_steps_time(times, row);
        struct tai time = earth_tai(earth, utc);
        double state[6];
        struct rotation rotation;
        ok = source->state(source, time, state, error) &&
             sky_window_rotation(&sky, axes, time, &rotation, error);
        if (!ok)
            break;
        rotation_apply_state(&rotation, state, state);
        if (row == 0)
            puts("time,x_m,y_m,z_m,vx_m_s,vy_m_s,vz_m_s");
        print_row(utc, state);
    }
    sky_destroy(&sky.sky);
    return ok;
}

static bool run(struct call *call, struct error *error)
{
    struct time_steps times;
    enum axes axes;
    if (!read_listing(call, &times, &axes, error))
        return false;
    struct earth *earth = earth_create(call_text(call, "eop"), error);
    if (!earth)
        return false;
    struct utc_span span = time_steps_span(&times);
    struct source_request request = {earth, earth_tai(earth, span.from), earth_tai(earth, span.to),
                                     call->notes, call_text(call, "satellite")};
    struct source *source = results_source_open(
        call->operand, &request, results_source_hold(earth, axes == AXES_ITRF), error);
    if (source && source->earth_fixed != (axes == AXES_ITRF))
        earth_warn_uncovered(earth, span, "--eop", call->notes);
    bool ok = source && print_rows(&times, axes, earth, source, error);
    source_close(&source);
    earth_destroy(&earth);
    return ok;
}

static const struct option_help options[] = {
    {"from", "TIME", "the first row's time, in UTC"},
    {"to", "TIME", "no row is later; a bare date means that whole day"},
    {"step", "SECONDS", "the time between rows"},
    {"frame", "NAME", "itrf (Earth-fixed), eme2000 or teme"},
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
        "Prints time,x_m,y_m,z_m,vx_m_s,vy_m_s,vz_m_s. ORBIT is a result folder; a CCSDS "
        "OPM or the original's catalogue, which are propagated; a CCSDS OEM, an SP3 file or "
        "Intelsat's ephemeris, which "
        "are interpolated; or TLEs or CCSDS OMMs, of which the nearest in time goes through SGP4.",
    .operand = "ORBIT",
    .options = options,
    .example = "geotdoa ephemeris out --from 2016-06-12 --to 2016-06-12 --step 600 --frame eme2000",
    .run = run,
};
