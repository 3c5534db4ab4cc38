#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "core/text/text.h"
#include "host/diagnose/box.h"
#include "host/service/monitor/formats.h"
#include "host/service/monitor/judge.h"

enum { HISTORY_LINES = 8, MOST_MAPPED_STAR = 64, MOST_APPROACHES = 12 };

static json_t *number(double value, int decimals)
{
    double scale = pow(10, decimals);
    return isfinite(value * scale) ? json_real(rint(value * scale) / scale) : json_null();
}

static json_t *whole(uint64_t value)
{
    return json_integer(value > INT64_MAX ? INT64_MAX : (json_int_t)value);
}

/* Any bytes become UTF-8, and no text becomes null. */
static json_t *text(const char *bytes)
{
    if (!bytes || !bytes[0])
        return json_null();
    char *printable = malloc(TEXT_ESCAPE_SIZE * strlen(bytes));
    if (!printable)
        return NULL;
    json_t *value =
        json_stringn(printable, (size_t)(text_put_printable(printable, bytes) - printable));
    free(printable);
    return value;
}

static json_t *utc_text(struct utc time)
{
    return json_string(utc_format(time, 0).text);
}

static json_t *time_text(int64_t time_s)
{
    return time_s == NEVER ? json_null() : utc_text(utc_of_tick(time_s));
}

static json_t *triple(const double values[3])
{
    return json_pack("[ooo]", number(values[0], 1), number(values[1], 1), number(values[2], 1));
}

/* Takes `item`. On failure the array is released too, and is NULL from then on. */
static void append(json_t **array, json_t *item)
{
    if (json_array_append_new(*array, item) != 0) {
        json_decref(*array);
        *array = NULL;
    }
}

static const char *gps_name(enum gps_state gps)
{
    static const char *const names[] = {"none", "silent", "unlocked", "holdover", "locked"};
    return names[gps];
}

static json_t *own_json(const struct state *state, size_t index)
{
    const struct station_status *status = state_status(state, index);
    if (!status)
        return json_null();
    const struct receiver_status *receiver = &status->receiver;
    const struct spool_status *spool = &status->spool;
    return json_pack("{so so ss sb so so so so so so so so so}", "source", text(receiver->source),
                     "trouble", text(receiver->trouble), "gps", gps_name(receiver->gps),
                     "pps_watched", receiver->pps_watched, "gps_alarms", text(receiver->gps_alarms),
                     "satellites", number(receiver->satellites, 1), "level",
                     number(receiver->level, 4), "clipped", number(receiver->clipped_share, 5),
                     "backlog", whole(spool->backlog), "spool_bytes", whole(spool->bytes),
                     "spool_limit_bytes", whole(spool->limit_bytes), "dropped",
                     whole(spool->dropped), "refused", whole(spool->refused));
}

static json_t *station_json(const struct state *state, size_t index, double q)
{
    const struct station_state *station = &state->stations[index];
    const char *condition = station->newest_s == NEVER ? "waiting" : "ok";
    for (size_t cause = CAUSES; cause-- > 0;) {
        if (station->alarms[cause].open)
            condition = cause_name((enum cause)cause);
    }
    bool heard = station->newest_s != NEVER;
    double behind_s = heard ? fmax(0, (double)(state->newest_s - station->newest_s)) : NAN;
    return json_pack("{so ss so so sb so so so so so so so}", "name",
                     text(state->network->stations[index].name), "state", condition, "last_frame",
                     time_text(station->newest_s), "behind_s", number(behind_s, 0), "late",
                     state_is_late(state, index), "age_s",
                     number(heard ? state->clock_s - station->newest_clock_s : NAN, 0), "frames",
                     whole(station->counts.frames[OUTCOME_STORED]), "q", number(q, 1), "satellites",
                     number(station->satellites, 1), "distance_m", number(station->distance_m, 0),
                     "refusal", text(station->counts.refusal), "report", own_json(state, index));
}

static void add_alarms(json_t **list, const struct alarm alarms[CAUSES], const char *station)
{
    for (enum cause cause = 0; cause < CAUSES; cause++) {
        if (alarms[cause].open)
            append(list,
                   json_pack("{so ss ss so so}", "station", text(station), "cause",
                             cause_name(cause), "title", cause_title(cause), "since",
                             time_text(alarms[cause].since_s), "text", text(alarms[cause].text)));
    }
}

static json_t *past_alarms(const struct state *state)
{
    json_t *list = json_array();
    for (size_t age = 0; age < PAST_ALARMS && age < state->cleared; age++) {
        const struct past_alarm *past = &state->past[(state->cleared - 1 - age) % PAST_ALARMS];
        append(&list, json_pack("{so ss ss so so}", "station", text(past->station), "cause",
                                cause_name(past->cause), "title", cause_title(past->cause), "since",
                                time_text(past->since_s), "until", time_text(past->until_s)));
    }
    return list;
}

static json_t *q_triangle(const struct state *state)
{
    if (rows_form_star(state->network) && state->network->station_count > MOST_MAPPED_STAR)
        return json_null();
    json_t *rows = json_array();
    for (size_t i = 0; i < state->network->station_count; i++) {
        json_t *row = json_array();
        for (size_t k = 0; k < i; k++) {
            const struct baseline_state *baseline = state_baseline(state, i, k);
            append(&row,
                   number(baseline && state_is_fresh(state, baseline) ? baseline->q : NAN, 1));
        }
        append(&rows, row);
    }
    return rows;
}

static json_t *position_json(const struct results *results, size_t points)
{
    const struct position *newest = results_position(results, 0);
    if (!newest)
        return json_null();
    json_t *track = json_array(), *times = json_array();
    for (size_t age = points; age-- > 0;) {
        const struct position *position = results_position(results, age);
        if (!position)
            continue;
        struct geodetic place = geodesy_from_itrf(position->itrf_m);
        append(&track,
               json_pack("[oo]", number(place.longitude_deg, 5), number(place.latitude_deg, 5)));
        append(&times, utc_text(position->time));
    }
    struct geodetic place = geodesy_from_itrf(newest->itrf_m);
    return json_pack("{so so so so so so so so}", "time", utc_text(newest->time), "itrf_m",
                     triple(newest->itrf_m), "sigma_m", triple(newest->sigma_m), "longitude_deg",
                     number(place.longitude_deg, 5), "latitude_deg", number(place.latitude_deg, 5),
                     "height_m", number(place.height_m, 0), "track", track, "track_times", times);
}

static json_t *orbit_json(const struct latest_orbit *orbit)
{
    if (!orbit->known)
        return json_null();
    return json_pack("{so ss so so so so so}", "epoch", utc_text(orbit->epoch), "status",
                     orbit->good ? "good" : "poor", "sigma_rtn_m", triple(orbit->sigma_rtn_m),
                     "residual_rms_ns", number(orbit->residual_rms_ns, 2), "longitude_deg",
                     number(orbit->mean.longitude_deg, 5), "inclination_deg",
                     number(orbit->mean.inclination_deg, 5), "eccentricity",
                     number(orbit->mean.eccentricity, 7));
}

static json_t *box_json(const struct satellite_settings *satellite, const struct results *results)
{
    double inclination_deg = results->orbit.known ? results->orbit.mean.inclination_deg : NAN;
    const struct position *position, *farthest = NULL;
    for (size_t age = 0; (position = results_position(results, age)); age++)
        if (!farthest || fabs(position->itrf_m[2]) > fabs(farthest->itrf_m[2]))
            farthest = position;
    if (farthest)
        inclination_deg =
            fmax(inclination_deg, fabs(geodesy_from_itrf(farthest->itrf_m).latitude_deg));
    struct box box = box_of(satellite, inclination_deg);
    return json_pack("{so so}", "east_deg", number(box.east_deg, 3), "north_deg",
                     number(box.north_deg, 3));
}

static json_t *satellite_json(const struct state *own, size_t track_points)
{
    const struct satellite_settings *satellite = &own->network->satellite;
    /* A move that is only planned must not put it outside its box. */
    const struct position *position = results_position(&own->results, 0);
    struct utc time = position                   ? position->time
                      : own->results.orbit.known ? own->results.orbit.epoch
                                                 : utc_span_all().to;
    return json_pack("{so so so so so so so}", "satellite", text(satellite->name), "slot_deg",
                     number(dated_at(&satellite->slot_deg, time), 5), "last_row",
                     time_text(own->row_s), "position", position_json(&own->results, track_points),
                     "orbit", orbit_json(&own->results.orbit), "no_position",
                     text(own->no_position), "box", box_json(satellite, &own->results));
}

/* Takes both. */
static json_t *joined(json_t *first, json_t *second)
{
    if (json_object_update_new(first, second) == 0)
        return first;
    json_decref(first);
    return NULL;
}

static json_t *satellites_json(const struct state *state)
{
    json_t *list = json_array();
    for (size_t k = 0; k < state->satellite_count; k++) {
        const struct state *own = state->satellites[k];
        double qs[LIMIT_STATIONS], least_q = NAN;
        size_t heard = 0;
        state_station_qs(own, qs);
        for (size_t i = 0; i < state->network->station_count; i++) {
            least_q = fmin(least_q, qs[i]);
            heard += isnan(qs[i]) ? 0 : 1;
        }
        append(&list, joined(json_pack("{so so so}", "name", text(own->network->satellite.section),
                                       "stations", whole(heard), "q", number(least_q, 1)),
                             satellite_json(own, 0)));
    }
    return list;
}

static json_t *fleet_json(const struct state *state, const struct state *chosen)
{
    const struct results *results = &state->results;
    const struct network *fleet = state->network->satellite.fleet;
    if (!fleet)
        return json_null();
    const struct approach_rows *rows = &results->approaches;
    size_t first = judge_first_ahead(state, rows);
    json_t *list = json_array();
    for (size_t i = first; i < rows->count && i < first + MOST_APPROACHES; i++) {
        const struct approach_row *row = &rows->all[i];
        append(&list,
               json_pack("{so so so so so so sb sb}", "time", utc_text(row->time), "satellite",
                         text(row->satellite), "other", text(row->other), "distance_m",
                         number(row->distance_m, 2), "sigma_m", number(row->sigma_m, 2),
                         "probability", number(row->probability, 20), "risky", row->risky, "poor",
                         row->poor));
    }
    return json_pack(
        "{so so so so so so}", "chosen", text(chosen->network->satellite.section), "satellites",
        satellites_json(state), "approach_km", number(fleet->orbit.approach_km, 6),
        "approach_count", whole(rows->count - first), "approaches", list, "plots",
        results->plots_mark ? json_sprintf("%" PRIx64, results->plots_mark) : json_null());
}

json_t *format_status(const struct state *state, const struct state *chosen)
{
    const struct network *network = state->network;
    const struct centre *centre = &state->centre;
    json_t *stations = json_array();
    json_t *alarms = json_array();
    double qs[LIMIT_STATIONS];
    state_station_qs(state, qs);
    add_alarms(&alarms, state->alarms, NULL);
    for (size_t i = 0; i < network->station_count; i++) {
        append(&stations, station_json(state, i, qs[i]));
        add_alarms(&alarms, state->stations[i].alarms, network->stations[i].name);
    }
    json_t *service = json_pack(
        "{so so so so so}", "frames", whole(centre->counts.frames[OUTCOME_STORED]), "rows",
        whole(state->rows), "unsettled_blocks", whole(centre->unsettled_blocks), "disk_free_bytes",
        number(centre->disk_free_bytes, 0), "refusal", text(centre->counts.refusal));
    json_t *rest = json_pack(
        "{si so so so so so so so so so so}", "version", FORMAT_VERSION, "last_frame",
        time_text(state->newest_s), "last_row", time_text(state->row_s), "service", service,
        "alarms", alarms, "cleared", past_alarms(state), "stations", stations, "min_q",
        number(peak_least_q(state->network), 3), "q", q_triangle(chosen), "age_s",
        number(state->newest_s == NEVER ? NAN : state->clock_s - state->newest_clock_s, 0), "fleet",
        fleet_json(state, chosen));
    return joined(satellite_json(chosen, TRACK_POINTS), rest);
}

static json_t *history_line(const struct state *state, const struct baseline_state *baseline,
                            enum history_span span, int64_t start_s)
{
    const struct history *history = baseline->history;
    size_t station = baseline->station, reference = baseline->reference;
    json_t *tdoa = json_array();
    json_t *q = json_array();
    for (int64_t bin = 0; bin < HISTORY_BINS; bin++) {
        struct history_point point = history_at(history, span, start_s + bin * history_bin_s(span));
        append(&tdoa, number(point.tdoa_ns, 1));
        append(&q, number(point.q, 1));
    }
    return json_pack("{so so so so}", "station", text(state->network->stations[station].name),
                     "reference", text(state->network->stations[reference].name), "tdoa_ns", tdoa,
                     "q", q);
}

json_t *format_history(const struct state *chosen, size_t station, enum history_span span,
                       size_t first)
{
    int64_t last_s = chosen->row_s == NEVER ? chosen->recalled_s : chosen->row_s, start_s = NEVER;
    if (last_s != NEVER)
        start_s = history_bin_start_s(span, last_s) - (HISTORY_BINS - 1) * history_bin_s(span);
    json_t *lines = json_array();
    size_t count = 0;
    for (size_t k = 0; k < chosen->network->station_count; k++) {
        const struct baseline_state *baseline = state_baseline(chosen, station, k);
        if (baseline && baseline->history && count++ >= first && count - first <= HISTORY_LINES)
            append(&lines, history_line(chosen, baseline, span, start_s));
    }
    return json_pack("{si so si so so}", "version", FORMAT_VERSION, "start", time_text(start_s),
                     "step_s", (int)history_bin_s(span), "baselines", lines, "count", whole(count));
}
