/* What an installer wants to know of a station: is there a pulse, a time and a signal? */
#include "capture/station/station.h"

#include <math.h>
#include <stdarg.h>

#include "capture/station/receiver.h"
#include "core/base/parallel.h"
#include "core/text/text.h"

/* Time for firmware to start, and for a GPS receiver to take its offset and settle. */
#define SETTLING_S 8.0
/* Time to hear the GPS receiver, whose state is worth telling even without a frame. */
#define HEARING_S 4.0
#define LOOK_S 0.5
/* The GPS antenna stands near the dish. Much more than this is a slip in the settings. */
#define MOST_DISTANCE_M 1000.0

struct check {
    FILE *stream;
    int faults;
    struct frame frame; /* without what it pointed to; count is 0 if there was none */
};

static bool keep_frame(void *context, const struct frame *frame, struct error *error)
{
    (void)error;
    ((struct check *)context)->frame = *frame;
    return true;
}

PRINTF_LIKE(4, 5)
static void put_line(struct check *check, const char *subject, bool good, const char *format, ...)
{
    char text[2 * STATUS_TEXT_BYTES];
    char printable[sizeof text * TEXT_ESCAPE_SIZE];
    va_list values;
    va_start(values, format);
    vsnprintf(text, sizeof text, format, values);
    va_end(values);
    *text_put_printable(printable, text) = '\0';
    fprintf(check->stream, "%-9s %-6s %s\n", subject, good ? "ok" : "FAULT", printable);
    check->faults += !good;
}

static void put_time(struct check *check, const struct receiver_state *state)
{
    const struct receiver_status *status = &state->status;
    char satellites[32] = "";
    if (!isnan(status->satellites))
        snprintf(satellites, sizeof satellites, ", %.0f satellites", status->satellites);
    if (state->time_fault)
        put_line(check, "time", false, "%s: %s",
                 status->gps == GPS_NONE || status->gps == GPS_LOCKED ? "in doubt" : "no lock",
                 *status->gps_alarms ? status->gps_alarms : state->time_fault);
    else if (status->gps == GPS_LOCKED)
        put_line(check, "time", true, "locked%s%s%s", satellites, *status->gps_alarms ? "; " : "",
                 status->gps_alarms);
    else if (status->gps == GPS_NONE)
        put_line(check, "time", true,
                 "the system clock names the second, and nothing watches the PPS");
}

static void put_position(struct check *check, const struct station *station,
                         const struct receiver_state *state)
{
    struct geodetic gps = state->status.position;
    double distance_m =
        geodesy_distance_m(gps, station_place(station, (struct utc){state->day, state->second}));
    if (!isnan(distance_m))
        put_line(check, "position", distance_m < MOST_DISTANCE_M,
                 "GPS says %.6f, %.6f, %.0f m, which is %.0f m from the settings' dish",
                 gps.latitude_deg, gps.longitude_deg, gps.height_m, distance_m);
}

static void put_findings(struct check *check, const struct station *station,
                         const struct receiver_state *state)
{
    const struct receiver_status *status = &state->status;
    if (!state->shot)
        put_line(check, "receiver", false, "%s",
                 *status->trouble ? status->trouble : "it gave no frame");
    else if (check->frame.count)
        put_line(check, "receiver", true, "%s: %u samples at %.6g MHz for %s", status->source,
                 (unsigned)check->frame.count, check->frame.nominal_rate_hz / 1e6,
                 utc_format((struct utc){state->day, state->second}, 0).text);
    put_time(check, state);
    if (!state->shot)
        return;
    put_position(check, station, state);
    const char *fault = state->signal_fault ? state->signal_fault : status->trouble;
    if (!isnan(status->level))
        put_line(check, "signal", !*fault, "level %.1f%% of full scale, %.1f%% clipped%s%s",
                 100 * status->level, 100 * status->clipped_share, *fault ? "; " : "", fault);
    else if (*fault)
        put_line(check, "signal", false, "%s", fault);
}

bool station_check(const struct source_options *options, FILE *stream, struct error *error)
{
    struct receiver *receiver = receiver_create(options, error);
    if (!receiver)
        return false;
    bool recorded = source_driver_of(options->station)->recorded;
    const struct receiver_state *state = receiver_state(receiver);
    struct check check = {.stream = stream};
    double began_s = parallel_clock_s();
    enum source_step step;
    bool settled;
    do {
        step = receiver_step(receiver, &(struct frame_sink){keep_frame, &check}, error);
        double waited_s = parallel_clock_s() - began_s;
        settled = state->shot ? recorded || !state->time_fault || waited_s > SETTLING_S
                              : step == SOURCE_TROUBLE && waited_s > HEARING_S;
    } while (step != SOURCE_FAILED && !settled &&
             !stop_wait(options->stop, step == SOURCE_TROUBLE ? LOOK_S : 0));
    if (step != SOURCE_FAILED)
        put_findings(&check, options->station, state);
    receiver_destroy(&receiver);
    fflush(stream);
    return step != SOURCE_FAILED &&
           (check.faults == 0 || FAIL(error, "station %s is not ready", options->station->name));
}
