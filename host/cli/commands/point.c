#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "core/text/number.h"
#include "core/text/text.h"
#include "host/cli/command.h"
#include "host/stages/orbit/results_source.h"
#include "host/tools/point/steer.h"
#include "host/tools/point/tables.h"

enum model { MODEL_FULL, MODEL_SGP4, MODEL_SIMPLE };

struct pointing {
    struct geodetic site;
    struct utc_span span;
    double mask_deg; /* NaN if not given */
    int model;
    bool lists_passes;
    struct steer_options steering; /* its listing serves the plain table too */
};

/* `sides` are the letters that may follow, for the positive side and the negative. */
static bool read_coordinate(char *text, const char *sides, double *value)
{
    text = text_trim(text);
    size_t length = strlen(text);
    const char *side = length > 0 ? strchr(sides, toupper((unsigned char)text[length - 1])) : NULL;
    if (side)
        text[length - 1] = '\0';
    if (!number_parse(text_trim(text), value) || (side && *value < 0))
        return false;
    *value *= side && side != sides ? -1 : 1;
    return true;
}

static bool read_site(const char *text, struct geodetic *site, struct error *error)
{
    if (!text)
        return FAIL_USAGE(error, "--site is needed: LAT,LON or LAT,LON,HEIGHT");
    char copy[128], *rest = copy;
    snprintf(copy, sizeof copy, "%s", text);
    *site = (struct geodetic){0};
    bool ok = read_coordinate(strsep(&rest, ","), "NS", &site->latitude_deg) && rest &&
              read_coordinate(strsep(&rest, ","), "EW", &site->longitude_deg) &&
              (!rest || read_coordinate(rest, "", &site->height_m));
    return (ok && fabs(site->latitude_deg) <= 90 && site->longitude_deg >= -180 &&
            site->longitude_deg <= 360 && site->height_m >= -12e3 && site->height_m <= 100e3) ||
           FAIL_USAGE(error,
                      "--site is \"%s\"; it must be LAT,LON or LAT,LON,HEIGHT, such as "
                      "44.59,-75.69,90: degrees north (-90 to 90), degrees east (-180 to 360) and "
                      "metres (up to 100000)",
                      text);
}

/* A rotator that keeps to the clock starts now, and works for a day, unless told otherwise. */
static bool read_times(const struct call *call, struct pointing *self, struct error *error)
{
    struct steer_options *steering = &self->steering;
    bool live = steering->address && isnan(steering->speed);
    double step_s = steering->address || self->lists_passes ? 1 : NAN;
    if (!call_span(call, !live, &self->span, error) ||
        !call_number(call, "step", 0.001, 1e9, &step_s, error))
        return false;
    if (isnan(step_s))
        return FAIL_USAGE(error, "--step is needed: the seconds between rows");
    struct utc now = steer_now(), *from = &self->span.from, *to = &self->span.to;
    if (live && !call_text(call, "from"))
        *from = (struct utc){now.day, floor(now.second)};
    if (live && utc_compare(*to, now) < 0)
        return FAIL_USAGE(error,
                          "--to has passed, as it is now %s; to steer through those times all the "
                          "same, add --speed 1, or 0 for no waiting",
                          utc_format(now, 0).text);
    if (live && utc_compare(*from, now) < 0)
        *from = utc_add_s(*from, step_s * floor(utc_difference_s(now, *from) / step_s));
    if (!call_text(call, "to"))
        *to = utc_add_s(*from, UTC_DAY_S);
    steering->times = time_steps_over(self->span, step_s);
    if (!self->lists_passes)
        self->span = time_steps_span(&steering->times);
    else if (to->second >= UTC_DAY_S)
        *to = (struct utc){to->day + 1, 0};
    return true;
}

static bool read_pointing(const struct call *call, struct pointing *self, struct error *error)
{
    static const char *const models[] = {"full", "sgp4", "simple", NULL};
    *self = (struct pointing){.span = utc_span_all(),
                              .mask_deg = NAN,
                              .lists_passes = call_text(call, "passes") != NULL,
                              .steering = {.address = call_text(call, "rotctld"),
                                           .speed = NAN,
                                           .table = stdout,
                                           .notes = call->notes}};
    if (self->lists_passes && self->steering.address)
        return FAIL_USAGE(error, "--passes only lists the passes; leave it out to steer");
    if (call_text(call, "speed") && !self->steering.address)
        return FAIL_USAGE(error, "--speed is for --rotctld");
    return read_site(call_text(call, "site"), &self->site, error) &&
           call_number(call, "mask", -90, 90, &self->mask_deg, error) &&
           call_number(call, "speed", 0, 1e6, &self->steering.speed, error) &&
           call_choice(call, "model", models, &self->model, error) && read_times(call, self, error);
}

static bool work(const struct pointing *self, struct observer *observer, struct error *error)
{
    const struct steer_options *steering = &self->steering;
    if (!self->lists_passes && !steering->address)
        return point_print_looks(stdout, observer, &steering->times, fmax(self->mask_deg, -91),
                                 error);
    double mask_deg = isnan(self->mask_deg) ? 0 : self->mask_deg;
    struct passes passes;
    bool ok = passes_find(observer, self->span, mask_deg, &passes, error);
    if (ok && self->lists_passes)
        point_print_passes(stdout, &passes);
    if (ok && passes.count == 0) {
        ok = FAIL(error, "the satellite stays below %g degrees of elevation from %s to %s",
                  mask_deg, utc_format(self->span.from, 0).text, utc_format(self->span.to, 0).text);
        if (self->lists_passes) { /* an empty list is an answer */
            note(steering->notes, NOTE_INFO, "point: %s", error->text);
            ok = true;
        }
    }
    ok = ok && (self->lists_passes || steer(observer, &passes, steering, error));
    free(passes.all);
    return ok;
}

static bool run(struct call *call, struct error *error)
{
    struct pointing pointing;
    if (!read_pointing(call, &pointing, error))
        return false;
    struct earth *earth = earth_create(call_text(call, "eop"), error);
    if (!earth)
        return false;
    struct source_request request = {earth, earth_tai(earth, pointing.span.from),
                                     earth_tai(earth, pointing.span.to), call->notes,
                                     .satellite = call_text(call, "satellite")};
    struct observer observer = {.site = pointing.site, .sky.earth = earth};
    observer.source =
        pointing.model == MODEL_FULL
            ? results_source_open(call->operand, &request, HOLD_EARTH_FIXED, error)
            : source_open_elements(call->operand, &request, pointing.model == MODEL_SIMPLE, error);
    if (observer.source && !observer.source->earth_fixed)
        earth_warn_uncovered(earth, pointing.span, "--eop", call->notes);
    bool ok = observer.source && earth_check(earth, request.to, error) &&
              work(&pointing, &observer, error);
    sky_destroy(&observer.sky.sky);
    source_close(&observer.source);
    earth_destroy(&earth);
    return ok;
}

static const struct option_help options[] = {
    {"site", "LAT,LON[,HEIGHT]", "degrees north and east, and metres above the WGS84 ellipsoid"},
    {"from", "TIME", "the first row's time, in UTC (with --rotctld, by default now)"},
    {"to", "TIME", "no row is later; a bare date means that whole day"},
    {"step", "SECONDS", "the time between rows (with --rotctld, by default 1)"},
    {"passes", NULL, "list each pass's rise, top and set instead"},
    {"mask", "DEG", "the least elevation of a pass (default 0), and if given of a row"},
    {"model", "NAME", "full (default); or for TLEs and OMMs sgp4, the same, or simple"},
    {"rotctld", "HOST:PORT", "steer a rotator through Hamlib's daemon, by the clock"},
    {"speed", "X", "rehearse: steer from --from at once, at X times real time (0: no waiting)"},
    {"eop", "FILE", "Earth orientation, in place of the built-in table; or none"},
    {"satellite", "ID",
     "which of the file's satellites: a number or a name, or such as C01 in SP3"},
    {NULL, NULL, NULL},
};

const struct command command_point = {
    .name = "point",
    .rank = 61,
    .summary = "where to point an antenna; list passes, or steer a rotator",
    .description = "Prints time,azimuth_deg,elevation_deg,range_m,range_rate_m_s, without\n"
                   "refraction. ORBIT is any that `geotdoa ephemeris` reads.",
    .operand = "ORBIT",
    .options = options,
    .example = "geotdoa point out --site 50.0,36.2 --from 2016-06-12 --to 2016-06-12 --step 600\n"
               "geotdoa point iss.tle --site 50.0,36.2,150 --mask 5 --rotctld localhost:4533",
    .run = run,
};
