/* All that the monitor knows. It takes no locks and reads no clock, file or socket. */
#ifndef GEOTDOA_HOST_SERVICE_MONITOR_STATE_H
#define GEOTDOA_HOST_SERVICE_MONITOR_STATE_H

#include "host/diagnose/rules.h"
#include "host/diagnose/trend.h"
#include "host/service/monitor/alarm.h"
#include "host/service/monitor/baseline_history.h"
#include "host/service/monitor/monitor.h"
#include "host/service/monitor/results.h"

/* In place of a station's index: the centre, or stations that cannot be told apart. */
#define NO_STATION SIZE_MAX

struct tuning {
    char tag[256];
    double centre_hz, nominal_rate_hz;
    bool wrong_tag; /* by the settings, at the frame's time */
};

/* Two counters stand in for the data's time, so that gaps in a replay do not count: the frame tick
 * follows the station that sends new seconds fastest, and the row tick the seconds correlated. */
struct station_state {
    struct alarm alarms[CAUSES];

    /* From its frames. */
    int64_t newest_s, back_s; /* the second: when it was last heard again after a silence */
    double newest_clock_s;
    /* Its latest run of frames that leapt ahead of every other station's. */
    struct leap {
        int64_t from_s, last_s; /* the network's time at its start, and its latest frame's */
        int64_t seen_s;         /* the network's time at that frame */
        double clock_s;         /* at its start */
        int frames;             /* 0 for none */
    } leap;
    int64_t own_tick, heard_tick;
    double heard_clock_s, abreast_clock_s; /* the second: when it had missed under a minute */
    int frames_since_silence;
    bool framed_since_status;
    int64_t strange_frames;              /* in a row, of no satellite of the fleet */
    int64_t frames_since_row, rowless_s; /* the second is of the first of those */
    double row_clock_s;                  /* of the first frame after its last row */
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
    int64_t tested_tick, stepped_tick, stepped_s;
    /* Those to lower stations that have had a row, by rising reference. */
    struct baseline_state *baselines;
    size_t baseline_count, baseline_capacity;
};

struct baseline_state {
    size_t station, reference;
    int64_t time_s, tick; /* of its last row */
    double clock_s;
    double q;       /* smoothed */
    double tdoa_ns; /* the last that could be trusted, or NaN */
    bool judged;    /* whether `weak` has reached either end */
    bool at_edge;   /* whether the last row had a clear peak at an end of the lags */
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
    struct flipped (*flip)(void *context, const struct network *network, size_t station,
                           size_t reference, int64_t time_s);
    void *context;
};

struct state {
    const struct network *network;
    struct state_sink sink;
    double clock_s;    /* a steady clock, which the owner sets before each call */
    int64_t started_s; /* the centre's own date when it started, or NEVER */

    /* Of a fleet (judge_fleet.h), or NULL. `network` is then the first's, and the baselines, the
     * positions and the orbits are in these alone. */
    struct state **satellites;
    size_t satellite_count;
    int64_t round_s; /* that the other satellites' turns may take */

    struct station_state *stations;
    struct alarm alarms[CAUSES]; /* of NO_STATION */
    struct centre centre;
    struct results results;
    char no_position[ALARM_TEXT_SIZE];
    double failed_clock_s[CAUSES];

    int64_t newest_s, frame_tick, silent_tick;
    double newest_clock_s;
    int64_t row_s, row_tick, tested_tick, stepped_tick, stepped_s;
    int64_t recalled_s; /* the newest row of an earlier run */
    double row_clock_s, rows_resumed_clock_s;
    uint64_t rows;
    int step_wait;  /* seconds until a step is blamed, or 0 */
    int64_t step_s; /* when that step was */

    struct past_alarm past[PAST_ALARMS]; /* a ring */
    uint64_t cleared, opened[CAUSES];
};

/* `network` is borrowed. */
struct state *state_create(const struct network *network, struct state_sink sink, double clock_s,
                           struct error *error);
void state_destroy(struct state **state);
/* Clears the alarms of stations that have left. On failure nothing changes. */
bool state_set_network(struct state *state, const struct network *network, struct error *error);

/* The states of a fleet's satellites, or else that of the lone one, which is the whole. */
static inline size_t state_member_count(const struct state *whole)
{
    return whole->satellites ? whole->satellite_count : 1;
}

static inline struct state *state_member(struct state *whole, size_t index)
{
    return whole->satellites ? whole->satellites[index] : whole;
}

/* Opens an alarm, or renews the text of one that is open. The times are when the fault began and
 * ended, not when that was noticed. */
void state_raise(struct state *state, size_t station, enum cause cause, int64_t time_s,
                 const char *format, ...) PRINTF_LIKE(5, 6);
void state_clear(struct state *state, size_t station, enum cause cause, int64_t time_s);
bool state_is_open(const struct state *state, size_t station, enum cause cause);

/* Each baseline that has had a row. A `break` only skips to the next station. */
#define EACH_BASELINE(state, each)                                                                 \
    for (const struct station_state *owner = (state)->stations;                                    \
         owner < (state)->stations + (state)->network->station_count; owner++)                     \
        for (struct baseline_state * (each) = owner->baselines;                                    \
             (each) && (each) < owner->baselines + owner->baseline_count; (each)++)

/* In either order; NULL if it has had no row. */
struct baseline_state *state_baseline(const struct state *state, size_t a, size_t b);
/* The same, but adds it if need be, which may move others. NULL if there is no memory. */
struct baseline_state *state_add_baseline(struct state *state, size_t a, size_t b);
/* Whether it had a row in the last minute of rows. */
bool state_is_current(const struct state *state, const struct baseline_state *baseline);
/* Whether it also had one in the last seconds by the clock, so that its Q is the present one. */
bool state_is_fresh(const struct state *state, const struct baseline_state *baseline);
/* The Q of each station's best fresh baseline, or NaN. In a fleet, with its worst satellite. */
void state_station_qs(const struct state *state, double qs[]);
/* Whether its frames have stopped, or trail the network's. */
bool state_is_late(const struct state *state, size_t station);
/* Its last status, unless that is too old to believe. */
const struct station_status *state_status(const struct state *state, size_t station);
/* Why the centre cannot do its work, or NULL. */
const char *state_fault(const struct state *state);

#endif
