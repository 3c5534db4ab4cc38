/* The Prometheus text format, version 0.0.4. */
#include <math.h>
#include <string.h>

#include "core/base/array.h"
#include "host/service/monitor/formats.h"

struct label {
    const char *name, *value;
};

/* The metric that is being written. */
struct family {
    FILE *stream;
    const char *name;
    const char *satellite; /* the first label of its samples, or NULL */
};

static struct family begin(FILE *stream, const char *name, const char *help)
{
    const char *suffix = strrchr(name, '_');
    bool counter = suffix && strcmp(suffix, "_total") == 0;
    fprintf(stream, "# HELP geotdoa_%s %s\n# TYPE geotdoa_%s %s\n", name, help, name,
            counter ? "counter" : "gauge");
    return (struct family){stream, name, NULL};
}

static void put_label(FILE *stream, char *separator, struct label label)
{
    if (!label.value)
        return;
    fprintf(stream, "%c%s=\"", *separator, label.name);
    *separator = ',';
    /* The only text of users here is stations' and satellites' names, which are printable UTF-8. */
    for (const char *at = label.value; *at; at++)
        fprintf(stream, *at == '"' || *at == '\\' ? "\\%c" : "%c", *at);
    fputc('"', stream);
}

/* An unknown value has no sample. */
static void put_with(struct family family, struct label first, struct label second, double value)
{
    if (!isfinite(value))
        return;
    fprintf(family.stream, "geotdoa_%s", family.name);
    char separator = '{';
    put_label(family.stream, &separator, (struct label){"satellite", family.satellite});
    put_label(family.stream, &separator, first);
    put_label(family.stream, &separator, second);
    fprintf(family.stream, "%s %.15g\n", separator == ',' ? "}" : "", value);
}

static const struct label no_label = {NULL, NULL};

static void put_single(FILE *stream, const char *name, const char *help, double value)
{
    put_with(begin(stream, name, help), no_label, no_label, value);
}

static struct label station_label(const struct state *state, size_t station)
{
    return (struct label){"station", state->network->stations[station].name};
}

static double timestamp_s(int64_t time_s)
{
    return time_s == NEVER ? NAN : (double)time_s;
}

static void put_centre(const struct state *state, uint64_t command_failures, FILE *stream)
{
    const struct centre *centre = &state->centre;
    put_with(begin(stream, "build_info", "The service's version."),
             (struct label){"version", GEOTDOA_VERSION}, no_label, 1);
    put_single(stream, "healthy", "Whether frames can be stored and correlated.",
               !state_fault(state));
    put_single(stream, "rows_total", "Rows newer than their baseline's last.", (double)state->rows);
    put_single(stream, "last_row_timestamp_seconds", "The newest second correlated.",
               timestamp_s(state->row_s));
    put_single(stream, "unsettled_blocks", "Ten-minute blocks whose tables are not final.",
               (double)centre->unsettled_blocks);
    put_single(stream, "stored_bytes_total", "Frames written to the store.",
               (double)centre->counts.stored_bytes);
    put_single(stream, "disk_free_bytes", "Free space on the results' disk.",
               centre->disk_free_bytes);
    put_single(stream, "disk_size_bytes", "Size of the results' disk.", centre->disk_bytes);
    put_single(stream, "alarm_command_failures_total", "Events whose command failed.",
               (double)command_failures);
    struct family messages = begin(stream, "messages_total", "Messages from anyone, by outcome.");
    for (enum outcome outcome = 0; outcome < OUTCOME_COUNT; outcome++)
        put_with(messages, (struct label){"outcome", outcome_name(outcome)}, no_label,
                 (double)centre->counts.frames[outcome]);
}

static void put_alarms(const struct state *state, FILE *stream)
{
    struct family opened = begin(stream, "alarms_total", "Alarms opened.");
    for (enum cause cause = 0; cause < CAUSES; cause++)
        put_with(opened, (struct label){"cause", cause_name(cause)}, no_label,
                 (double)state->opened[cause]);
    struct family open = begin(stream, "alarm", "1 while an alarm is open, and else absent.");
    for (enum cause cause = 0; cause < CAUSES; cause++) {
        struct label label = {"cause", cause_name(cause)};
        if (state_is_open(state, NO_STATION, cause))
            put_with(open, label, no_label, 1);
        for (size_t i = 0; i < state->network->station_count; i++) {
            if (state_is_open(state, i, cause))
                put_with(open, label, station_label(state, i), 1);
        }
    }
}

static const struct metric {
    const char *name, *help;
} station_metrics[] = {
    {"station_frames_total", "Frames stored."},
    {"station_refused_total", "Messages refused."},
    {"station_last_frame_timestamp_seconds", "The second of the newest frame."},
    {"station_q", "Q of the station's best baseline."},
    {"station_gps_satellites", "GPS satellites at the newest frame."},
    {"station_position_error_meters", "From the GPS position to that in the settings."},
    {"station_gps_locked", "Whether the GPS receiver is locked."},
    {"station_level_ratio", "RMS of the samples, as a share of full scale."},
    {"station_clipped_ratio", "Share of the samples that are clipped."},
    {"station_backlog_frames", "Frames in the spool."},
    {"station_spool_used_ratio", "Share of the spool's limit in use."},
    {"station_dropped_frames_total", "Frames that the spool lost."},
};

/* In the order of the list above. */
static double station_value(const struct state *state, size_t index, double q, size_t metric)
{
    const struct station_state *station = &state->stations[index];
    const struct receiver_status *receiver = &station->status.receiver;
    const struct spool_status *spool = &station->status.spool;
    double refused = 0;
    for (enum outcome outcome = OUTCOME_MALFORMED; outcome < OUTCOME_COUNT; outcome++)
        refused += outcome == OUTCOME_BUSY ? 0 : (double)station->counts.frames[outcome];
    double if_reported = state_status(state, index) ? 1 : NAN;
    const double values[ARRAY_LENGTH(station_metrics)] = {
        (double)station->counts.frames[OUTCOME_STORED],
        refused,
        timestamp_s(station->newest_s),
        q,
        station->satellites,
        station->distance_m,
        if_reported * (receiver->gps == GPS_NONE ? NAN : (double)(receiver->gps == GPS_LOCKED)),
        if_reported * receiver->level,
        if_reported * receiver->clipped_share,
        if_reported * (double)spool->backlog,
        if_reported *
            (spool->limit_bytes ? (double)spool->bytes / (double)spool->limit_bytes : NAN),
        if_reported * (double)spool->dropped,
    };
    return values[metric];
}

static void put_baselines(const struct state *own, struct family family, bool of_q)
{
    EACH_BASELINE (own, baseline) {
        if (baseline->history && state_is_fresh(own, baseline))
            put_with(family, station_label(own, baseline->station),
                     (struct label){"reference", own->network->stations[baseline->reference].name},
                     of_q ? baseline->q : baseline->tdoa_ns / 1e9);
    }
}

static double utc_timestamp_s(struct utc time)
{
    return utc_difference_s(time, (struct utc){0, 0});
}

/* Those from SATELLITE_Q on are of a fleet alone. */
enum {
    BASELINE_Q,
    BASELINE_TDOA,
    POSITION,
    POSITION_TIME,
    ORBIT_EPOCH,
    ORBIT_GOOD,
    ORBIT_RESIDUAL,
    SATELLITE_Q,
    SATELLITE_LAST_ROW
};

static const struct metric satellite_metrics[] = {
    [BASELINE_Q] = {"baseline_q", "Q, smoothed over ten rows."},
    [BASELINE_TDOA] = {"baseline_tdoa_seconds", "The last sound TDOA."},
    [POSITION] = {"position_meters", "The latest position, ITRF."},
    [POSITION_TIME] = {"position_timestamp_seconds", "The time of the latest position."},
    [ORBIT_EPOCH] = {"orbit_epoch_timestamp_seconds", "The epoch of the latest orbit."},
    [ORBIT_GOOD] = {"orbit_good", "Whether the latest orbit is good."},
    [ORBIT_RESIDUAL] = {"orbit_residual_seconds", "RMS residual of the latest orbit."},
    [SATELLITE_Q] = {"satellite_q", "Q of a station's best baseline."},
    [SATELLITE_LAST_ROW] = {"satellite_last_row_timestamp_seconds",
                            "The newest second correlated."},
};

static void put_satellite(const struct state *own, size_t metric, struct family family)
{
    static const char *const axes[] = {"x", "y", "z"};
    const struct position *position = results_position(&own->results, 0);
    const struct latest_orbit *orbit = &own->results.orbit;
    double if_known = orbit->known ? 1 : NAN;
    const double values[ARRAY_LENGTH(satellite_metrics)] = {
        [POSITION_TIME] = position ? utc_timestamp_s(position->time) : NAN,
        [ORBIT_EPOCH] = if_known * utc_timestamp_s(orbit->epoch),
        [ORBIT_GOOD] = if_known * orbit->good,
        [ORBIT_RESIDUAL] = if_known * orbit->residual_rms_ns / 1e9,
        [SATELLITE_LAST_ROW] = timestamp_s(own->row_s)};
    family.satellite = own->network->satellite.section;
    if (metric == BASELINE_Q || metric == BASELINE_TDOA) {
        put_baselines(own, family, metric == BASELINE_Q);
    } else if (metric == POSITION) {
        for (size_t i = 0; position && i < 3; i++)
            put_with(family, (struct label){"axis", axes[i]}, no_label, position->itrf_m[i]);
    } else if (metric == SATELLITE_Q) {
        double qs[LIMIT_STATIONS];
        state_station_qs(own, qs);
        for (size_t i = 0; i < own->network->station_count; i++)
            put_with(family, station_label(own, i), no_label, qs[i]);
    } else {
        put_with(family, no_label, no_label, values[metric]);
    }
}

void format_metrics(const struct state *state, uint64_t command_failures, FILE *stream)
{
    put_centre(state, command_failures, stream);
    put_alarms(state, stream);
    double qs[LIMIT_STATIONS];
    state_station_qs(state, qs);
    for (size_t metric = 0; metric < ARRAY_LENGTH(station_metrics); metric++) {
        struct family family =
            begin(stream, station_metrics[metric].name, station_metrics[metric].help);
        for (size_t i = 0; i < state->network->station_count; i++)
            put_with(family, station_label(state, i), no_label,
                     station_value(state, i, qs[i], metric));
    }
    size_t count = state->satellites ? ARRAY_LENGTH(satellite_metrics) : SATELLITE_Q;
    for (size_t metric = 0; metric < count; metric++) {
        struct family family =
            begin(stream, satellite_metrics[metric].name, satellite_metrics[metric].help);
        for (size_t k = 0; k < state_member_count(state); k++)
            put_satellite(state->satellites ? state->satellites[k] : state, metric, family);
    }
}
