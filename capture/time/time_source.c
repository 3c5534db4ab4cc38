#include "capture/time/time_source.h"

#include <math.h>
#include <poll.h>
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <sys/timex.h>
#include <time.h>

#include "core/base/array.h"
#include "core/base/parallel.h"

#define SILENCE_S 3.0
#define REOPEN_S 1.0
#define LOOK_S 0.01
/* After the pulse; what is left of the second is for getting ready for the next. */
#define LONGEST_WAIT_S 0.85

struct time_source {
    const struct gps_driver *driver; /* NULL if the system clock names the seconds */
    struct gps_options options;
    pthread_t thread;
    atomic_bool ending, ended;
    _Atomic double offset_s;

    pthread_mutex_t mutex; /* guards what follows */
    struct pulse_log log;
    struct pulse_report latest;
    double latest_s;
    char trouble[STATUS_TEXT_BYTES];
};

bool time_source_kind_of(const struct station *station, enum time_source_kind *kind,
                         struct error *error)
{
    const char *gps = station->gps;
    struct gpsd_address address;
    if (!gps || strcasecmp(gps, "none") == 0)
        *kind = TIME_SOURCE_SYSTEM;
    else if (strcasecmp(gps, "sdr") == 0)
        *kind = TIME_SOURCE_SDR;
    else if (gpsd_address_read(gps, &address))
        *kind = TIME_SOURCE_GPSD;
    else if (gps[0] == '/')
        *kind = TIME_SOURCE_TRIMBLE;
    else
        return FAIL_USAGE(error,
                          "gps is \"%s\"; it must be none, sdr, gpsd, " GPSD_SCHEME "HOST:PORT or "
                          "a Trimble's serial port, such as /dev/ttyUSB0",
                          gps);
    return true;
}

static void take_report(void *context, const struct pulse_report *report)
{
    struct time_source *source = context;
    pthread_mutex_lock(&source->mutex);
    source->latest = *report;
    source->latest_s = parallel_clock_s();
    if (report->timed)
        pulse_log_add(&source->log, report);
    pthread_mutex_unlock(&source->mutex);
}

static void set_trouble(struct time_source *source, const char *text)
{
    pthread_mutex_lock(&source->mutex);
    snprintf(source->trouble, sizeof source->trouble, "%s", text);
    pthread_mutex_unlock(&source->mutex);
}

static void *listen_always(void *context)
{
    struct time_source *source = context;
    const struct report_sink sink = {take_report, source};
    while (!source->ending) {
        struct error error = {0};
        source->options.pulse_offset_s = source->offset_s;
        void *connection = source->driver->open(&source->options, &error);
        if (connection) {
            set_trouble(source, "");
            while (!source->ending && source->driver->listen(connection, &sink, &error))
                if (source->driver->move_pulse)
                    source->driver->move_pulse(connection, source->offset_s);
            source->driver->close(connection);
        }
        set_trouble(source, error.text);
        double again_s = parallel_clock_s() + REOPEN_S;
        while (!source->ending && parallel_clock_s() < again_s)
            poll(NULL, 0, GPS_LISTEN_MS);
    }
    source->ended = true;
    return NULL;
}

struct time_source *time_source_create(enum time_source_kind kind,
                                       const struct gps_options *options, struct error *error)
{
    struct time_source *source = array_create(1, sizeof *source, error);
    if (!source)
        return NULL;
    source->driver = kind == TIME_SOURCE_TRIMBLE ? &gps_trimble
                     : kind == TIME_SOURCE_GPSD  ? &gps_gpsd
                                                 : NULL;
    source->options = *options;
    source->offset_s = options->pulse_offset_s;
    source->latest_s = -INFINITY;
    pthread_mutex_init(&source->mutex, NULL);
    if (source->driver && pthread_create(&source->thread, NULL, listen_always, source) != 0) {
        error_set(error, ERROR_FAILED, "cannot start a thread for the GPS receiver");
        source->driver = NULL;
        time_source_destroy(&source);
    }
    return source;
}

void time_source_move_pulse(struct time_source *source, double offset_s)
{
    source->offset_s = offset_s;
}

static void interrupt(int number)
{
    (void)number;
}

/* libgps connects with no time limit, which takes minutes if the host is down. Only a signal breaks
 * that off, and SIGURG is one that is otherwise ignored. */
static void end_thread(struct time_source *source)
{
    source->ending = true;
    sigaction(SIGURG, &(struct sigaction){.sa_handler = interrupt}, NULL);
    while (!source->ended) {
        pthread_kill(source->thread, SIGURG);
        poll(NULL, 0, GPS_LISTEN_MS / 10);
    }
    pthread_join(source->thread, NULL);
}

void time_source_destroy(struct time_source **source)
{
    if (!*source)
        return;
    if ((*source)->driver)
        end_thread(*source);
    pthread_mutex_destroy(&(*source)->mutex);
    free(*source);
    *source = NULL;
}

/* The kernel's bound on the clock's error grows to 16 s in nine hours without a time service. Its
 * flag STA_UNSYNC is no guide: a service may set that only to keep it from writing the RTC. */
static const char *system_clock_doubt(void)
{
    enum { UNSYNCHRONISED_US = 16000000 };
    struct timex state = {0};
    return adjtimex(&state) >= 0 && state.maxerror >= UNSYNCHRONISED_US
               ? "the system clock is not synchronised"
               : NULL;
}

struct pulse_report time_source_latest(struct time_source *source)
{
    if (!source->driver)
        return pulse_report_unknown(GPS_NONE, system_clock_doubt());
    pthread_mutex_lock(&source->mutex);
    struct pulse_report report = source->latest;
    if (parallel_clock_s() - source->latest_s > SILENCE_S) {
        report = pulse_report_unknown(GPS_SILENT, "the GPS receiver says nothing");
        memcpy(report.alarms, source->trouble, sizeof report.alarms);
    }
    pthread_mutex_unlock(&source->mutex);
    return report;
}

static enum pulse_match match(struct time_source *source, struct pulse_window window,
                              struct pulse_report *report)
{
    pthread_mutex_lock(&source->mutex);
    enum pulse_match found = pulse_log_match(&source->log, window, report);
    pthread_mutex_unlock(&source->mutex);
    return found;
}

struct pulse_report time_source_date(struct time_source *source, struct pulse_window window,
                                     const struct stop *stop)
{
    struct pulse_report report;
    enum pulse_match found = PULSE_UNKNOWN;
    double deadline_s = window.after_s + LONGEST_WAIT_S;
    while (source->driver && (found = match(source, window, &report)) != PULSE_REPORTED &&
           parallel_clock_s() < deadline_s && !stop_wait(stop, LOOK_S))
        continue;
    if (found == PULSE_REPORTED)
        return report;

    struct pulse_report latest = time_source_latest(source);
    if (source->driver && !latest.doubt)
        latest.doubt = "the GPS receiver did not report the pulse";
    if (found == PULSE_INFERRED) {
        pulse_report_set_unix(&latest, report.count);
        return latest;
    }
    struct timespec now;
    clock_gettime(CLOCK_REALTIME, &now);
    double ahead_s = (double)now.tv_sec + 1e-9 * (double)now.tv_nsec - parallel_clock_s();
    pulse_date_by_clock(window, ahead_s, &latest);
    return latest;
}
