/* All that the monitor knows. It takes no locks and reads no clock, file or socket. */
#ifndef GEOTDOA_HOST_SERVICE_MONITOR_STATE_H
#define GEOTDOA_HOST_SERVICE_MONITOR_STATE_H

#include "host/diagnose/rules.h"
#include "host/diagnose/trend.h"
#include "host/service/monitor/alarm.h"
#include "host/service/monitor/baseline_history.h"
#include "host/service/monitor/monitor.h"

/* In place of a station's index: the centre, or stations that cannot be told apart. */
#define NO_STATION SIZE_MAX

struct tuning {
    char tag[256];
    double centre_hz, nominal_rate_hz;
};

/* Two counters stand in for the data's time, so that gaps in a replay do not count: the frame tick
 * follows the station that sends new seconds fastest, and the row tick the seconds correlated. */
struct station_state {
    struct alarm alarms[CAUSES];

    /* From its frames. */
    int64_t newest_s;
    int64_t own_tick, heard_tick;
    double heard_clock_s, abreast_clock_s; /* the second: when it had missed under a minute */
    int frames_since_silence;
    bool framed_since_status;
    int64_t frames_since_row;
    double row_clock_s; /* of the first frame after its last row */
    double satellites, distance_m;
    struct tuning tuning;
    int64_t tuned_since_s, mistuned_from_s, mistuned_to_s;
    struct evidence mistuned, unlike_peer, gps_lost, misplaced, clipping, duplicate;

    /* From its statuses and the intake. */
    struct station_status status;
    double status_clock_s; /* NaN if there was none */
    struct evidence spool_full;
    struct intake_counts counts;

    /* From rows. */
    int64_t tested_tick, stepped_tick;
};

struct baseline_state {
    int64_t time_s, tick; /* of its last row */
    double q;             /* smoothed */
    double tdoa_ns;       /* the last that could be trusted, or NaN */
    bool judged;          /* whether `weak` has reached either end */
    bool at_edge;         /* whether the last row had a clear peak at an end of the lags */
    struct evidence weak;
    struct trend trend;
    double step_ns; /* that has yet to be blamed, or 0 */
    struct history *history;
};

struct past_alarm {
    enum cause cause;
    char *station; /* NULL for none */
    int64_t since_s, until_s;
};

enum { PAST_ALARMS = 20 };

/* What the service knows of itself. */
struct centre {
    struct intake_counts counts;
    size_t unsettled_blocks;
    double disk_free_bytes, disk_bytes; /* NaN if unknown */
    char trouble[MONITOR_TASKS][ALARM_TEXT_SIZE];
};

struct flipped {
    int tried, found; /* seconds correlated with one sign flipped, and peaks among them */
};

struct state_sink {
    void (*alarm)(void *context, const struct alarm_event *event);
    /* Tries a few seconds up to `time_s`. Meanwhile frames and statuses may be told. */
    struct flipped (*flip)(void *context, size_t station, size_t reference, int64_t time_s);
    void *context;
};

struct state {
    const struct network *network;
    struct state_sink sink;
    double clock_s; /* a steady clock, which the owner sets before each call */

    struct station_state *stations;
    struct baseline_state *baselines; /* by baseline_number */
    struct alarm alarms[CAUSES];      /* of NO_STATION */
    struct centre centre;
    double failed_clock_s[CAUSES];

    int64_t newest_s, frame_tick, silent_tick;
    int64_t row_s, row_tick, tested_tick, stepped_tick;
    double row_clock_s, rows_resumed_clock_s;
    uint64_t rows;
    int step_wait; /* seconds until a step is blamed, or 0 */

    struct past_alarm past[PAST_ALARMS]; /* a ring */
    uint64_t cleared, opened[CAUSES];
};

/* `network` is borrowed. */
struct state *state_create(const struct network *network, struct state_sink sink, double clock_s,
                           struct error *error);
void state_destroy(struct state **state);
/* Clears the alarms of stations that have left. On failure nothing changes. */
bool state_set_network(struct state *state, const struct network *network, struct error *error);

/* Opens an alarm, or renews the text of one that is open. */
void state_raise(struct state *state, size_t station, enum cause cause, int64_t time_s,
                 const char *format, ...) PRINTF_LIKE(5, 6);
void state_clear(struct state *state, size_t station, enum cause cause, int64_t time_s);
bool state_is_open(const struct state *state, size_t station, enum cause cause);

/* In either order. */
struct baseline_state *state_baseline(const struct state *state, size_t a, size_t b);
/* Whether it had a row in the last minute of rows. */
bool state_is_current(const struct state *state, const struct baseline_state *baseline);
/* Whether the baseline's past is kept; that of all would not fit for a large network. */
bool state_keeps_history(const struct state *state, size_t reference);
/* The Q of its best current baseline, or NaN. */
double state_station_q(const struct state *state, size_t station);
/* Its last status, unless that is too old to believe. */
const struct station_status *state_status(const struct state *state, size_t station);
/* Why the centre cannot do its work, or NULL. */
const char *state_fault(const struct state *state);

#endif
