#include <math.h>

#include "core/archive/transponders.h"
#include "core/frame/site.h"
#include "host/service/monitor/judge.h"

enum {
    PEER_LAG_S = 10, /* how long a peer's tuning is believed after its last frame */
    MOST_PEERS = 32, /* that are polled */
};

/* Adds evidence, clears the alarm when that ceases to hold, and says whether to raise it. */
static bool weigh(struct state *state, size_t station, enum cause cause, struct evidence *evidence,
                  bool bad, int seconds)
{
    evidence_add(evidence, bad, seconds, state->stations[station].newest_s);
    if (!evidence->holds)
        state_clear(state, station, cause, evidence->until_s);
    return evidence->holds && bad;
}

static const char *gps_complaint(const struct station_status *status)
{
    switch (status ? status->receiver.gps : GPS_NONE) {
    case GPS_SILENT:
        return "its GPS receiver says nothing";
    case GPS_UNLOCKED:
        return "its GPS receiver has no lock";
    case GPS_HOLDOVER:
        return "its GPS receiver is in holdover";
    default:
        return NULL;
    }
}

/* `frame` is NULL while only statuses come, which they do once a second. */
static void judge_gps(struct state *state, size_t index, const struct frame *frame)
{
    struct station_state *station = &state->stations[index];
    const struct station_status *status = state_status(state, index);
    const char *complaint = gps_complaint(status);
    if (!complaint && frame && frame->satellites == 0)
        complaint = "its GPS receiver sees no satellite";
    if (!complaint && frame && frame->flags & FRAME_TIME_IN_DOUBT)
        complaint = "the time of its frames is in doubt";
    const char *alarms = status ? status->receiver.gps_alarms : "";
    if (weigh(state, index, CAUSE_GPS_LOST, &station->gps_lost, complaint, 1))
        state_raise(state, index, CAUSE_GPS_LOST, station->gps_lost.since_s,
                    "%s%s%s; check the GPS antenna and its cable", complaint, alarms[0] ? ": " : "",
                    alarms);
}

static void judge_place(struct state *state, size_t index, const struct frame *frame)
{
    struct station_state *station = &state->stations[index];
    struct geodetic set =
        station_place(&state->network->stations[index], utc_of_tick(station->newest_s));
    struct geodetic found = frame->gps;
    if (frame->flags & FRAME_TIME_IN_DOUBT || frame->satellites == 0)
        return;
    station->distance_m = geodesy_distance_m(set, found);
    if (weigh(state, index, CAUSE_MISPLACED, &station->misplaced,
              station->distance_m > SITE_RADIUS_M, 1))
        state_raise(state, index, CAUSE_MISPLACED, station->misplaced.since_s,
                    "its GPS receiver is at latitude %.5f, longitude %.5f, which is %.0f m from "
                    "the position in the settings",
                    found.latitude_deg, found.longitude_deg, station->distance_m);
}

/* Rates may differ, as such a pair is resampled. */
static bool tunings_differ(const struct tuning *a, const struct tuning *b)
{
    return centres_differ(a->centre_hz, b->centre_hz,
                          fmin(a->nominal_rate_hz, b->nominal_rate_hz)) ||
           transponders_differ(a->tag, b->tag);
}

struct tuning_text {
    char text[352];
};

static struct tuning_text describe(const struct tuning *tuning)
{
    char centre[48] = "";
    if (tuning->centre_hz != 0)
        snprintf(centre, sizeof centre, "%.9g MHz, ", tuning->centre_hz / 1e6);
    struct tuning_text out;
    snprintf(out.text, sizeof out.text, "%s%s%s%.9g Msample/s", tuning->tag,
             tuning->tag[0] ? ", " : "", centre, tuning->nominal_rate_hz / 1e6);
    return out;
}

static struct transponder wanted_at(const struct state *state, int64_t time_s)
{
    return transponder_at(state->network->satellite.transponder, utc_of_tick(time_s));
}

struct vote {
    int alike, unlike; /* the station itself is alike */
    size_t other;      /* one of the unlike */
};

/* Only stations whose tuning at that very second is known have a vote: in a replay some are far
 * ahead of others, and a network may change its tuning all together. */
static struct vote poll_peers(const struct state *state, const struct station_state *station)
{
    struct vote vote = {0};
    size_t count = state->network->station_count, stride = (count - 1) / MOST_PEERS + 1;
    for (size_t k = (size_t)(station - state->stations) % stride; k < count; k += stride) {
        const struct station_state *peer = &state->stations[k];
        if (station->newest_s < peer->tuned_since_s ||
            station->newest_s > peer->newest_s + PEER_LAG_S || peer->tuning.wrong_tag)
            continue;
        if (tunings_differ(&station->tuning, &peer->tuning)) {
            vote.unlike++;
            vote.other = k;
        } else {
            vote.alike++;
        }
    }
    return vote;
}

static void judge_tie(struct state *state, size_t index, struct vote vote)
{
    struct station_state *station = &state->stations[index];
    bool tie = vote.unlike && vote.unlike == vote.alike;
    evidence_add(&station->unlike_peer, tie, 1, station->newest_s);
    if (tie && station->unlike_peer.holds &&
        !state_is_open(state, NO_STATION, CAUSE_TUNED_ELSEWHERE))
        state_raise(state, NO_STATION, CAUSE_TUNED_ELSEWHERE, station->unlike_peer.since_s,
                    "%s has %s, but %s has %s; which is right cannot be told",
                    state->network->stations[index].name, describe(&station->tuning).text,
                    state->network->stations[vote.other].name,
                    describe(&state->stations[vote.other].tuning).text);
    if (!state_is_open(state, NO_STATION, CAUSE_TUNED_ELSEWHERE))
        return;
    for (size_t k = 0; k < state->network->station_count; k++) {
        if (state->stations[k].unlike_peer.holds && !state_is_open(state, k, CAUSE_SILENT))
            return;
    }
    state_clear(state, NO_STATION, CAUSE_TUNED_ELSEWHERE, station->unlike_peer.until_s);
}

static void judge_tuning(struct state *state, size_t index, const struct frame *frame)
{
    struct station_state *station = &state->stations[index];
    bool wrong_tag = state->network->satellite.transponder &&
                     !name_suits_transponder(frame->tag, wanted_at(state, station->newest_s).tag);
    struct tuning tuning = {"", frame->centre_hz, frame->nominal_rate_hz, wrong_tag};
    snprintf(tuning.tag, sizeof tuning.tag, "%s", frame->tag);
    /* With the transponder set, its spellings need not be compared with each other. */
    if (state->network->satellite.transponder && !wrong_tag)
        tuning.tag[0] = '\0';
    if (tuning.nominal_rate_hz != station->tuning.nominal_rate_hz ||
        tunings_differ(&tuning, &station->tuning) || wrong_tag != station->tuning.wrong_tag)
        station->tuned_since_s = station->newest_s;
    station->tuning = tuning;

    struct vote vote = wrong_tag ? (struct vote){0} : poll_peers(state, station);
    if (!wrong_tag && vote.alike + vote.unlike < 2)
        return;
    bool outvoted = vote.unlike > vote.alike;
    if (wrong_tag || (vote.unlike && vote.unlike >= vote.alike)) {
        station->mistuned_from_s = station->tuned_since_s;
        station->mistuned_to_s = station->newest_s;
    }
    judge_tie(state, index, vote);
    if (!weigh(state, index, CAUSE_TUNED_ELSEWHERE, &station->mistuned, wrong_tag || outvoted, 1))
        return;
    if (wrong_tag)
        state_raise(state, index, CAUSE_TUNED_ELSEWHERE, station->mistuned.since_s,
                    "its frames are of %s, but satellite.transponder is %s", tuning.tag,
                    wanted_at(state, station->newest_s).tag);
    else
        state_raise(state, index, CAUSE_TUNED_ELSEWHERE, station->mistuned.since_s,
                    "it has %s, but others have %s", describe(&tuning).text,
                    describe(&state->stations[vote.other].tuning).text);
}

void judge_frame(struct state *state, size_t index, const struct frame *frame)
{
    struct station_state *station = &state->stations[index];
    int64_t time_s = (int64_t)frame->day * UTC_DAY_S + frame->second;
    station->heard_clock_s = station->abreast_clock_s = state->clock_s;
    station->heard_tick = state->frame_tick;
    bool news = frame->second < UTC_DAY_S && judge_time(state, index, time_s);
    if (station->frames_since_silence == 0)
        station->back_s = state->newest_s;
    if (station->frames_since_silence < EVIDENCE_FULL)
        station->frames_since_silence++;
    /* A backlog says nothing of how the station is now, and a frame dated ahead gives no row. */
    if (!news || time_s > state->newest_s)
        return;
    if (++station->own_tick > state->frame_tick)
        state->frame_tick = station->own_tick;
    station->own_tick = station->heard_tick = state->frame_tick;
    if (station->frames_since_row++ == 0) {
        station->row_clock_s = state->clock_s;
        station->rowless_s = time_s;
    }
    station->framed_since_status = true;
    station->satellites = frame->satellites;

    judge_gps(state, index, frame);
    judge_place(state, index, frame);
    if (state->satellites)
        return;
    judge_tuning(state, index, frame);
    if (weigh(state, index, CAUSE_CLIPPING, &station->clipping, frame->flags & FRAME_CLIPPED, 1))
        state_raise(state, index, CAUSE_CLIPPING, station->clipping.since_s,
                    "its samples reach the converter's limits; lower the gain");
}

/* With two senders every other frame is a rival, so a rival must weigh more than a lone frame. A
 * change of site weighs more still, but the two of one stray position must not raise the alarm. */
void judge_senders(struct state *state, size_t index, const struct intake_frame *stored)
{
    struct station_state *station = &state->stations[index];
    int weight = stored->changes_site ? EVIDENCE_FULL / 3 : stored->is_rival ? 3 : 1;
    if (weigh(state, index, CAUSE_DUPLICATE, &station->duplicate, weight > 1, weight))
        state_raise(state, index, CAUSE_DUPLICATE, station->duplicate.since_s,
                    "two machines seem to send as this station: %s; check --station on each",
                    stored->changes_site ? "its frames come from two sites"
                                         : "differing frames come for the same seconds");
}

void judge_status(struct state *state, size_t index, const struct station_status *status)
{
    struct station_state *station = &state->stations[index];
    station->status = *status;
    station->status_clock_s = state->clock_s;
    if (!station->framed_since_status &&
        (gps_complaint(status) || status->receiver.gps == GPS_LOCKED))
        judge_gps(state, index, NULL);
    station->framed_since_status = false;

    const struct spool_status *spool = &status->spool;
    bool bad = spool->full || spool->disk_failing;
    if (weigh(state, index, CAUSE_SPOOL_FULL, &station->spool_full, bad, bad ? EVIDENCE_FULL : 1))
        state_raise(state, index, CAUSE_SPOOL_FULL, station->spool_full.since_s,
                    "%s; %.0f frames wait, and %.0f have been dropped",
                    spool->disk_failing ? "its spool's disk is full or failing"
                                        : "its spool has reached spool_mb",
                    (double)spool->backlog, (double)spool->dropped);
}
