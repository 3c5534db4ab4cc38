#include "host/pipeline/correlate/batch.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>

#include "core/frame/detect.h"
#include "core/geo/vec3.h"
#include "host/pipeline/correlate/rows.h"
#include "host/pipeline/correlate/window.h"

/* What is kept of a frame beside what the correlator needs. */
struct held_frame {
    struct row_side side;
    int32_t day;
    double nominal_rate_hz;
    double path_s;             /* from the slot through the station's chain; for offset = auto */
    size_t file_at, member_at; /* in the batch's `origins` */
    bool paired;
};

struct batch {
    const struct network *network;
    struct correlator_lane *lane;
    struct correlator_limits limits;
    size_t row_room;

    size_t sample_bytes;
    struct correlator_frame *frames;
    struct held_frame *held;
    size_t frame_count, frame_capacity, held_capacity;
    size_t second_begins; /* the first frame of the second being added */
    struct lines origins;

    struct correlator_pair *pairs;
    struct correlator_peak *peaks;
    size_t pair_count, pair_capacity, peak_capacity;
    size_t omitted_pairs;
};

bool batch_check_settings(const struct network *network, struct error *error)
{
    if (network->station_count < 2)
        return FAIL_USAGE(error, "%s: correlation needs two [station NAME] sections or more",
                          network->path);
    const struct dated *offset = &network->correlator.offset;
    for (size_t i = 0; i < offset->count; i++) {
        if (isnan(offset->steps[i].value) && !network_require_geometry(network, error))
            return FAIL_AT(error, "correlator.offset = auto works from the geometry");
    }
    return true;
}

int32_t batch_lead_in(const struct network *network, int32_t second)
{
    return network->correlator.search == SEARCH_TRACK ? second - second % TRACK_PERIOD_S : second;
}

struct batch *batch_create(const struct network *network, struct correlator *correlator,
                           struct error *error)
{
    struct batch *batch = array_create(1, sizeof *batch, error);
    if (!batch)
        return NULL;
    batch->network = network;
    batch->limits = correlator_batch_limits(correlator);
    for (size_t i = 0; i < network->station_count; i++) {
        size_t room = ROW_ROOM + 2 * strlen(network->stations[i].cell);
        batch->row_room = room > batch->row_room ? room : batch->row_room;
    }
    batch->lane = correlator_lane_create(correlator, error);
    if (!batch->lane)
        batch_destroy(&batch);
    return batch;
}

void batch_destroy(struct batch **batch)
{
    if (!*batch)
        return;
    correlator_lane_destroy(&(*batch)->lane);
    free((*batch)->frames);
    free((*batch)->held);
    free((*batch)->origins.text);
    free((*batch)->pairs);
    free((*batch)->peaks);
    free(*batch);
    *batch = NULL;
}

static bool list(const struct batch_output *output, enum tally_count kind,
                 const struct skipped_item *item, struct error *error)
{
    output->tally->counts[kind]++;
    return skipped_list_add(output->skipped, item, error);
}

static const char *station_name(const struct batch *batch, size_t frame)
{
    return batch->network->stations[batch->frames[frame].station].name;
}

static bool list_held(const struct batch *batch, size_t frame, enum tally_count kind,
                      const char *reason, const struct batch_output *output, struct error *error)
{
    const struct held_frame *held = &batch->held[frame];
    struct skipped_item item = {station_name(batch, frame),
                                batch->origins.text + held->file_at,
                                batch->origins.text + held->member_at,
                                reason,
                                true,
                                held->day,
                                batch->frames[frame].second};
    return list(output, kind, &item, error);
}

static bool list_pair(const struct batch *batch, const struct correlator_pair *pair,
                      enum tally_count kind, const char *cause, const struct batch_output *output,
                      struct error *error)
{
    char reason[1024];
    snprintf(reason, sizeof reason, "no row with %s: %s", station_name(batch, pair->reference),
             cause);
    return list_held(batch, pair->station, kind, reason, output, error);
}

static double slot_path_s(const struct network *network, const struct station *station,
                          struct utc time)
{
    double slot_m[3];
    double station_m[3];
    geodesy_slot_itrf(network->satellite.longitude_deg, slot_m);
    geodesy_to_itrf(station_place(station, time), station_m);
    return (vec3_distance(slot_m, station_m) + dated_at(&station->delay_m, time)) / LIGHT_M_PER_S;
}

/* Records a frame whose detected samples are already at the end of the lane's. */
static bool hold(struct batch *batch, size_t index, const struct frame *frame, const char *file,
                 const char *member, struct error *error)
{
    size_t count = batch->frame_count + 1;
    if (!ARRAY_RESERVE(batch->frames, batch->frame_capacity, count, error) ||
        !ARRAY_RESERVE(batch->held, batch->held_capacity, count, error))
        return false;
    const struct network *network = batch->network;
    const struct station *station = &network->stations[index];
    struct utc time = {frame->day, frame->second};
    struct held_frame *held = &batch->held[batch->frame_count];
    row_side_fill(&held->side, station, frame);
    held->day = frame->day;
    held->nominal_rate_hz = frame->nominal_rate_hz;
    bool automatic = isnan(dated_at(&network->correlator.offset, time));
    held->path_s = automatic ? slot_path_s(network, station, time) : NAN;
    held->file_at = batch->origins.size;
    held->member_at = held->file_at + strlen(file) + 1;
    held->paired = false;

    bool is_iq = frame->kind == FRAME_IQ;
    float scale = is_iq ? 1 : (float)frame->scale;
    batch->frames[batch->frame_count++] = (struct correlator_frame){
        .at = batch->sample_bytes,
        .count = frame->count,
        .type = is_iq ? SAMPLE_F32 : frame->type,
        .scale = dated_at(&station->invert, time) != 0 ? -scale : scale,
        .station = (uint32_t)index,
        .second = frame->second,
        .start_s = frame->start_s,
        .rate_hz = held->side.rate_hz,
    };
    return lines_append(&batch->origins, file, strlen(file) + 1, error) &&
           lines_append(&batch->origins, member, strlen(member) + 1, error);
}

bool batch_add_frame(struct batch *batch, size_t station, const struct frame *frame,
                     const char *file, const char *member, const struct batch_output *output,
                     struct error *error)
{
    struct skipped_item item = {batch->network->stations[station].name,
                                file,
                                member,
                                NULL,
                                true,
                                frame->day,
                                frame->second};
    if (frame->second >= UTC_DAY_S) {
        item.reason = "the leap second that follows this one";
        return list(output, TALLY_FRAMES_LEAP, &item, error);
    }
    size_t bytes = frame->kind == FRAME_IQ ? frame->count * sizeof(float) : frame_bytes(frame);
    size_t room = (bytes + CORRELATOR_ALIGNMENT - 1) / CORRELATOR_ALIGNMENT * CORRELATOR_ALIGNMENT;
    char *samples = correlator_lane_samples(batch->lane, batch->sample_bytes + room, error);
    if (!samples)
        return false;
    void *place = samples + batch->sample_bytes;
    if (frame->kind == FRAME_DETECTED) {
        memcpy(place, frame->samples, bytes);
    } else if (!detect_iq(frame, place)) {
        item.reason = "constant frame: the detected signal has no variance";
        return list(output, TALLY_FRAMES_CONSTANT, &item, error);
    }
    if (!hold(batch, station, frame, file, member, error))
        return false;
    batch->sample_bytes += room;
    return true;
}

/* Sets the pair's window from the settings (`offset` is NaN for auto), or says why none fits. */
static bool fit_window(const struct batch *batch, double offset, uint32_t window,
                       struct correlator_pair *pair, char *cause, size_t cause_size)
{
    const struct correlator_frame *ours = &batch->frames[pair->station];
    const struct correlator_frame *theirs = &batch->frames[pair->reference];
    if (!isnan(offset)) {
        pair->offset = (uint32_t)offset;
        pair->window = window;
        if (pair->offset + window <= theirs->count && window + 2 <= ours->count)
            return true;
        snprintf(cause, cause_size,
                 "frames of %" PRIu32 " and %" PRIu32 " samples are too short for window %" PRIu32
                 " from offset %" PRIu32,
                 ours->count, theirs->count, window, pair->offset);
        return false;
    }
    double tdoa_s = batch->held[pair->station].path_s - batch->held[pair->reference].path_s;
    double offsets_s = ours->start_s - theirs->start_s;
    struct window_request request = {ours->count, theirs->count, window, ours->rate_hz,
                                     (tdoa_s - offsets_s) * ours->rate_hz};
    struct window placed;
    if (window_place(&request, &placed)) {
        pair->offset = placed.offset;
        pair->window = placed.length;
        return true;
    }
    snprintf(cause, cause_size,
             "the frames share too little signal: the geometry gives a TDOA of %.0f us and the "
             "PPS offsets differ by %.0f us",
             tdoa_s * 1e6, offsets_s * 1e6);
    return false;
}

/* There is room for the pair. */
static bool add_pair(struct batch *batch, struct correlator_pair pair, double offset,
                     uint32_t window, const struct batch_output *output, struct error *error)
{
    struct held_frame *ours = &batch->held[pair.station];
    struct held_frame *theirs = &batch->held[pair.reference];
    ours->paired = theirs->paired = true;
    char cause[sizeof output->tally->misfit];
    if (ours->nominal_rate_hz != theirs->nominal_rate_hz) {
        snprintf(cause, sizeof cause, "different nominal rates (%.10g and %.10g Hz)",
                 ours->nominal_rate_hz, theirs->nominal_rate_hz);
        return list_pair(batch, &pair, TALLY_PAIRS_RATES, cause, output, error);
    }
    if (!fit_window(batch, offset, window, &pair, cause, sizeof cause)) {
        snprintf(output->tally->misfit, sizeof cause, "%s", cause);
        return list_pair(batch, &pair, TALLY_PAIRS_MISFIT, cause, output, error);
    }
    batch->pairs[batch->pair_count++] = pair;
    return true;
}

static bool add_pairs(struct batch *batch, uint32_t begin, uint32_t end,
                      const struct batch_output *output, struct error *error)
{
    size_t most = batch->pair_count + (size_t)(end - begin) * (end - begin - 1) / 2;
    if (!ARRAY_RESERVE(batch->pairs, batch->pair_capacity, most, error))
        return false;
    const struct correlator_settings *settings = &batch->network->correlator;
    struct utc time = {batch->held[begin].day, batch->frames[begin].second};
    double offset = dated_at(&settings->offset, time);
    uint32_t window = (uint32_t)dated_at(&settings->window, time);
    int only = settings->baselines_of;
    for (uint32_t k = begin; k < end; k++) {
        bool all_wanted = only < 0 || (int)batch->frames[k].station == only;
        for (uint32_t i = k + 1; i < end; i++) {
            struct correlator_pair pair = {.station = i, .reference = k};
            if ((all_wanted || (int)batch->frames[i].station == only) &&
                !add_pair(batch, pair, offset, window, output, error))
                return false;
        }
    }
    return true;
}

bool batch_end_second(struct batch *batch, const struct batch_output *output, struct error *error)
{
    uint32_t begin = (uint32_t)batch->second_begins;
    uint32_t end = (uint32_t)batch->frame_count;
    batch->second_begins = end;
    if (end - begin > 1 && !add_pairs(batch, begin, end, output, error))
        return false;
    const char *reason = end - begin > 1
                             ? "no partner: the station of correlator.baselines lacks this second"
                             : "no partner: no other station has this second";
    bool any_pair = false;
    for (uint32_t i = begin; i < end; i++) {
        any_pair |= batch->held[i].paired;
        if (batch->held[i].paired)
            output->tally->counts[TALLY_FRAMES_PAIRED]++;
        else if (!list_held(batch, i, TALLY_FRAMES_ALONE, reason, output, error))
            return false;
    }
    output->tally->counts[TALLY_SECONDS] += any_pair;
    return true;
}

void batch_omit_rows_so_far(struct batch *batch)
{
    batch->omitted_pairs = batch->pair_count;
}

bool batch_is_full(const struct batch *batch)
{
    return batch->sample_bytes >= batch->limits.sample_bytes ||
           batch->pair_count >= batch->limits.pairs;
}

static bool search(struct batch *batch, struct error *error)
{
    struct correlator_batch work = {batch->frames, batch->frame_count, batch->pairs,
                                    batch->pair_count};
    if (!ARRAY_RESERVE(batch->peaks, batch->peak_capacity, batch->pair_count, error))
        return false;
    return batch->network->correlator.search == SEARCH_TRACK
               ? correlator_track(batch->lane, &work, batch->peaks, error)
               : correlator_run(batch->lane, &work, batch->peaks, error);
}

static void count_row(const struct batch *batch, const struct correlator_pair *pair,
                      const struct correlator_peak *peak, struct tally *tally)
{
    const struct correlator_frame *ours = &batch->frames[pair->station];
    const struct correlator_frame *theirs = &batch->frames[pair->reference];
    struct baseline_tally *baseline =
        &tally->baselines[tally_baseline(ours->station, theirs->station)];
    tally->counts[TALLY_ROWS]++;
    tally->counts[TALLY_ROWS_TRACKED] += (peak->flags & PEAK_TRACKED) != 0;
    baseline->rows++;
    baseline->above_noise += peak->q >= TALLY_Q_ABOVE_NOISE;
    if (!(peak->flags & PEAK_NEAR_EDGE))
        return;
    tally->counts[TALLY_ROWS_NEAR_EDGE]++;
    if (peak->q >= TALLY_Q_CERTAIN && baseline->at_edge++ == 0)
        baseline->edge = (struct edge_peak){{batch->held[pair->station].day, ours->second},
                                            ours->start_s,
                                            theirs->start_s,
                                            2 * peak->lag > ours->count - pair->window};
}

static bool put_rows(const struct batch *batch, const struct batch_output *output,
                     struct error *error)
{
    struct lines *rows = output->rows;
    for (size_t i = batch->omitted_pairs; i < batch->pair_count; i++) {
        const struct correlator_pair *pair = &batch->pairs[i];
        const struct correlator_peak *peak = &batch->peaks[i];
        if (peak->flags & PEAK_NONE) {
            if (!list_pair(batch, pair, TALLY_PAIRS_NO_PEAK,
                           "the correlation has no peak, as when the window is constant", output,
                           error))
                return false;
            continue;
        }
        if (!lines_reserve(rows, batch->row_room, error))
            return false;
        char *end = row_put(rows->text + rows->size, &batch->held[pair->station].side,
                            &batch->held[pair->reference].side, pair, peak);
        rows->size = (size_t)(end - rows->text);
        count_row(batch, pair, peak, output->tally);
    }
    return true;
}

bool batch_run(struct batch *batch, const struct batch_output *output, struct error *error)
{
    bool done = batch->pair_count == 0 || (search(batch, error) && put_rows(batch, output, error));
    batch->sample_bytes = batch->origins.size = 0;
    batch->frame_count = batch->second_begins = batch->pair_count = batch->omitted_pairs = 0;
    return done;
}
