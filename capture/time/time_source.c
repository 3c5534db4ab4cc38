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

struct keeper {
    const struct gps_driver *driver; /* NULL if the system clock names the seconds */
    struct gps_options options;
    pthread_t thread;
    atomic_bool ending, ended;

    pthread_mutex_t mutex; /* guards what follows */
    struct pulse_log log;
    struct pulse_report latest;
    double latest_s;
    char trouble[STATUS_TEXT_BYTES];
};

bool keeper_kind_of(const struct station *station, enum keeper_kind *kind, struct error *error)
{
    const char *gps = station->gps;
    struct gpsd_address address;
    if (!gps || strcasecmp(gps, "none") == 0)
        *kind = KEEPER_SYSTEM;
    else if (strcasecmp(gps, "sdr") == 0)
        *kind = KEEPER_SDR;
    else if (gpsd_address_read(gps, &address))
        *kind = KEEPER_GPSD;
    else if (gps[0] == '/')
        *kind = KEEPER_TRIMBLE;
    else
        return FAIL_USAGE(error,
                          "gps is \"%s\"; it must be none, sdr, gpsd, " GPSD_SCHEME "HOST:PORT or "
                          "a Trimble's serial port, such as /dev/ttyUSB0",
                          gps);
    return true;
}

static void take_report(void *context, const struct pulse_report *report)
{
    struct keeper *keeper = context;
    pthread_mutex_lock(&keeper->mutex);
    keeper->latest = *report;
    keeper->latest_s = parallel_clock_s();
    if (report->timed)
        pulse_log_add(&keeper->log, report);
    pthread_mutex_unlock(&keeper->mutex);
}

static void set_trouble(struct keeper *keeper, const char *text)
{
    pthread_mutex_lock(&keeper->mutex);
    snprintf(keeper->trouble, sizeof keeper->trouble, "%s", text);
    pthread_mutex_unlock(&keeper->mutex);
}

static void *listen_always(void *context)
{
    struct keeper *keeper = context;
    const struct report_sink sink = {take_report, keeper};
    while (!keeper->ending) {
        struct error error = {0};
        void *connection = keeper->driver->open(&keeper->options, &error);
        if (connection) {
            set_trouble(keeper, "");
            while (!keeper->ending && keeper->driver->listen(connection, &sink, &error))
                continue;
            keeper->driver->close(connection);
        }
        set_trouble(keeper, error.text);
        double again_s = parallel_clock_s() + REOPEN_S;
        while (!keeper->ending && parallel_clock_s() < again_s)
            poll(NULL, 0, GPS_LISTEN_MS);
    }
    keeper->ended = true;
    return NULL;
}

struct keeper *keeper_create(enum keeper_kind kind, const struct gps_options *options,
                             struct error *error)
{
    struct keeper *keeper = array_create(1, sizeof *keeper, error);
    if (!keeper)
        return NULL;
    keeper->driver = kind == KEEPER_TRIMBLE ? &gps_trimble : kind == KEEPER_GPSD ? &gps_gpsd : NULL;
    keeper->options = *options;
    keeper->latest_s = -INFINITY;
    pthread_mutex_init(&keeper->mutex, NULL);
    if (keeper->driver && pthread_create(&keeper->thread, NULL, listen_always, keeper) != 0) {
        error_set(error, ERROR_FAILED, "cannot start a thread for the GPS receiver");
        keeper->driver = NULL;
        keeper_destroy(&keeper);
    }
    return keeper;
}

static void interrupt(int number)
{
    (void)number;
}

/* libgps connects with no time limit, which takes minutes if the host is down. Only a signal breaks
 * that off, and SIGURG is one that is otherwise ignored. */
static void end_thread(struct keeper *keeper)
{
    keeper->ending = true;
    sigaction(SIGURG, &(struct sigaction){.sa_handler = interrupt}, NULL);
    while (!keeper->ended) {
        pthread_kill(keeper->thread, SIGURG);
        poll(NULL, 0, GPS_LISTEN_MS / 10);
    }
    pthread_join(keeper->thread, NULL);
}

void keeper_destroy(struct keeper **keeper)
{
    if (!*keeper)
        return;
    if ((*keeper)->driver)
        end_thread(*keeper);
    pthread_mutex_destroy(&(*keeper)->mutex);
    free(*keeper);
    *keeper = NULL;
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

struct pulse_report keeper_latest(struct keeper *keeper)
{
    if (!keeper->driver)
        return pulse_report_unknown(GPS_NONE, system_clock_doubt());
    pthread_mutex_lock(&keeper->mutex);
    struct pulse_report report = keeper->latest;
    if (parallel_clock_s() - keeper->latest_s > SILENCE_S) {
        report = pulse_report_unknown(GPS_SILENT, "the GPS receiver says nothing");
        memcpy(report.alarms, keeper->trouble, sizeof report.alarms);
    }
    pthread_mutex_unlock(&keeper->mutex);
    return report;
}

static enum pulse_match match(struct keeper *keeper, struct pulse_window window,
                              struct pulse_report *report)
{
    pthread_mutex_lock(&keeper->mutex);
    enum pulse_match found = pulse_log_match(&keeper->log, window, report);
    pthread_mutex_unlock(&keeper->mutex);
    return found;
}

struct pulse_report keeper_date(struct keeper *keeper, struct pulse_window window,
                                const struct stop *stop)
{
    struct pulse_report report;
    enum pulse_match found = PULSE_UNKNOWN;
    double deadline_s = window.after_s + LONGEST_WAIT_S;
    while (keeper->driver && (found = match(keeper, window, &report)) != PULSE_REPORTED &&
           parallel_clock_s() < deadline_s && !stop_wait(stop, LOOK_S))
        continue;
    if (found == PULSE_REPORTED)
        return report;

    struct pulse_report latest = keeper_latest(keeper);
    if (keeper->driver && !latest.doubt)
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
