#include "host/stages/correlate/batch.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>

#include "core/dsp/resample.h"
#include "core/dsp/tune.h"
#include "host/correlator/method/beam/refer.h"
#include "host/correlator/method/window.h"
#include "host/stages/correlate/review.h"

struct batch {
    const struct network *network;
    struct correlator_limits limits;
    size_t row_room;
    struct frame_buffer buffer;
    struct review *review; /* NULL with method = differential or search = beam */
    bool is_beam, is_coherent;
    void (*see)(void *context, const struct batch_result *result);
    void *see_context;

    struct correlator_pair *pairs;
    struct correlator_peak *peaks;
    size_t pair_count;
    size_t omitted_pairs;
    bool afresh;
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
    const struct correlator_settings *settings = &network->correlator;
    return second - second % correlator_method(settings->method, settings->search)->period_s;
}

struct batch *batch_create(const struct network *network, struct correlator *correlator,
                           size_t device, struct error *error)
{
    struct batch *batch = array_create(1, sizeof *batch, error);
    if (!batch)
        return NULL;
    batch->network = network;
    batch->is_beam = network->correlator.search == SEARCH_BEAM;
    batch->is_coherent = network->correlator.method == METHOD_COHERENT;
    batch->limits = correlator_batch_limits(correlator, device);
    for (size_t i = 0; i < network->station_count; i++) {
        size_t room = ROW_ROOM + 2 * strlen(network->stations[i].cell);
        batch->row_room = room > batch->row_room ? room : batch->row_room;
    }
    bool done = frame_buffer_open(&batch->buffer, network, correlator, device, error);
    if (done && network->correlator.method != METHOD_DIFFERENTIAL && !batch->is_beam) {
        batch->review = review_create(&batch->buffer, correlator, device, error);
        done = batch->review != NULL;
    }
    if (!done)
        batch_destroy(&batch);
    return batch;
}

void batch_destroy(struct batch **batch)
{
    if (!*batch)
        return;
    review_destroy(&(*batch)->review);
    frame_buffer_close(&(*batch)->buffer);
    free(*batch);
    *batch = NULL;
}

void batch_observe(struct batch *batch,
                   void (*see)(void *context, const struct batch_result *result), void *context)
{
    batch->see = see;
    batch->see_context = context;
}

void batch_start_afresh(struct batch *batch)
{
    batch->afresh = true;
}

static bool list(const struct batch_output *output, enum tally_count kind,
                 struct skipped_item *item, struct error *error)
{
    static const enum skip_kind kinds[TALLY_COUNTS] = {
        [TALLY_FRAMES_ALONE] = SKIP_ALONE,       [TALLY_FRAMES_LEAP] = SKIP_LEAP_SECOND,
        [TALLY_FRAMES_CONSTANT] = SKIP_CONSTANT, [TALLY_FRAMES_DETECTED] = SKIP_DETECTED,
        [TALLY_PAIRS_RATES] = SKIP_RATES,        [TALLY_PAIRS_MISFIT] = SKIP_MISFIT,
        [TALLY_PAIRS_NO_PEAK] = SKIP_NO_PEAK};
    item->kind = kinds[kind];
    output->tally->counts[kind]++;
    return skipped_list_add(output->skipped, item, error);
}

static const char *station_name(const struct batch *batch, size_t frame)
{
    return batch->network->stations[batch->buffer.list.frames[frame].station].name;
}

static bool list_held(const struct batch *batch, size_t frame, enum tally_count kind,
                      const char *reason, const struct batch_output *output, struct error *error)
{
    const struct held_frame *held = &batch->buffer.held[frame];
    struct skipped_item item = {station_name(batch, frame),
                                batch->buffer.origins.text + held->file_at,
                                batch->buffer.origins.text + held->member_at,
                                reason,
                                true,
                                held->frame.day,
                                .second = batch->buffer.list.frames[frame].second};
    return list(output, kind, &item, error);
}

static bool list_pair(const struct batch *batch, const struct correlator_pair *pair,
                      enum tally_count kind, const char *cause, const struct batch_output *output,
                      struct error *error)
{
    char reason[sizeof error->text + 512];
    snprintf(reason, sizeof reason, "no row with %s: %s", station_name(batch, pair->reference),
             cause);
    return list_held(batch, pair->station, kind, reason, output, error);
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
                                .second = frame->second};
    if (frame->second >= UTC_DAY_S) {
        item.reason = "the leap second that follows this one";
        return list(output, TALLY_FRAMES_LEAP, &item, error);
    }
    if (frame->kind == FRAME_DETECTED && (batch->buffer.band || batch->is_coherent)) {
        item.reason = "detected frame: " TALLY_WHY_NOT_DETECTED;
        return list(output, TALLY_FRAMES_DETECTED, &item, error);
    }
    struct error cause;
    enum verdict verdict = frame_buffer_add(&batch->buffer, station, frame, file, member, &cause);
    if (verdict == VERDICT_FAILED) {
        *error = cause;
        return false;
    }
    item.reason = cause.text;
    return verdict == VERDICT_SOUND || list(output, TALLY_FRAMES_CONSTANT, &item, error);
}

/* Sets the pair's window from the settings (`offset` is NaN for auto), or says why none fits. */
static bool fit_window(const struct batch *batch, double offset, uint32_t window,
                       struct correlator_pair *pair, char *cause, size_t cause_size)
{
    const struct correlator_frame *ours = &batch->buffer.list.frames[pair->station];
    const struct correlator_frame *theirs = &batch->buffer.list.frames[pair->reference];
    double tdoa_s =
        batch->buffer.held[pair->station].path_s - batch->buffer.held[pair->reference].path_s;
    double offsets_s = ours->start_s - theirs->start_s;
    struct window_request request = {ours->count, theirs->count, window, ours->rate_hz,
                                     (tdoa_s - offsets_s) * ours->rate_hz};
    if (batch->buffer.follows) {
        struct window first = window_first(&request);
        offset = first.offset;
        window = first.length;
    }
    if (!isnan(offset)) {
        pair->offset = (uint32_t)offset;
        pair->window = window;
        if (window >= 2 && pair->offset + window <= theirs->count && window + 2 <= ours->count)
            return true;
        snprintf(cause, cause_size,
                 "frames of %" PRIu32 " and %" PRIu32 " samples are too short for window %" PRIu32
                 " from offset %" PRIu32,
                 ours->count, theirs->count, window, pair->offset);
        return false;
    }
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

static double rate_of(const struct batch *batch, uint32_t frame)
{
    return batch->buffer.list.frames[frame].rate_hz;
}

/* A coherent peak or a beam is smeared if the window is a sample longer at one station than at the
 * other. */
static bool rates_differ(const struct batch *batch, const struct correlator_pair *pair,
                         uint32_t window)
{
    const struct held_frame *ours = &batch->buffer.held[pair->station];
    const struct held_frame *theirs = &batch->buffer.held[pair->reference];
    bool minds = batch->is_beam ||
                 (batch->review && ours->frame.kind == FRAME_IQ && theirs->frame.kind == FRAME_IQ);
    return resample_is_needed(
        ours->frame.nominal_rate_hz, theirs->frame.nominal_rate_hz,
        minds ? (rate_of(batch, pair->station) / rate_of(batch, pair->reference) - 1) * window : 0);
}

/* Where their rates or centres differ, replaces one of the pair's frames by a copy at the other's,
 * and fits the settings to it. For the beam that is always the station's. */
static enum verdict match_frames(struct batch *batch, struct correlator_pair *pair, double *offset,
                                 uint32_t *window, struct error *error)
{
    const struct held_frame *ours = &batch->buffer.held[pair->station];
    const struct held_frame *theirs = &batch->buffer.held[pair->reference];
    bool resamples = rates_differ(batch, pair, *window);
    bool tunes = tune_is_needed(&ours->frame, &theirs->frame);
    if (!resamples && !tunes)
        return VERDICT_SOUND;
    bool first = batch->is_beam ||
                 resample_chooses_first(ours->frame.kind, rate_of(batch, pair->station),
                                        theirs->frame.kind, rate_of(batch, pair->reference));
    const struct held_frame *own = first ? ours : theirs, *other = first ? theirs : ours;
    uint32_t other_count = other->frame.count;
    uint32_t *moved = first ? &pair->station : &pair->reference;
    enum verdict verdict = frame_buffer_convert(
        &batch->buffer, moved, rate_of(batch, first == resamples ? pair->reference : pair->station),
        (tunes ? other : own)->frame.centre_hz, error);
    uint32_t count = resamples ? batch->buffer.list.frames[*moved].count : other_count;
    *window = resample_fit_setting(*window, count, other_count);
    if (!isnan(*offset))
        *offset = resample_fit_setting((uint32_t)*offset, count, other_count);
    return verdict;
}

/* There is room for the pair. For the beam, the reference only gives the station's frame its rate
 * and centre, and the frame is then paired with itself. */
static bool add_pair(struct batch *batch, struct correlator_pair pair, double offset,
                     uint32_t window, bool detects, const struct batch_output *output,
                     struct error *error)
{
    struct held_frame *ours = &batch->buffer.held[pair.station];
    struct held_frame *theirs = &batch->buffer.held[pair.reference];
    ours->paired = theirs->paired = true;
    if (tune_is_apart(&ours->frame, &theirs->frame) && !*output->tally->apart)
        snprintf(output->tally->apart, sizeof output->tally->apart,
                 "%s is tuned to %.12g Hz and %s to %.12g Hz", station_name(batch, pair.station),
                 ours->frame.centre_hz, station_name(batch, pair.reference),
                 theirs->frame.centre_hz);
    struct error why;
    enum verdict verdict = match_frames(batch, &pair, &offset, &window, &why);
    if (verdict == VERDICT_SOUND && detects)
        verdict = frame_buffer_detect(&batch->buffer, &pair.station, &why);
    if (verdict == VERDICT_FAILED) {
        *error = why;
        return false;
    }
    if (verdict != VERDICT_SOUND)
        return list_pair(batch, &pair, TALLY_PAIRS_RATES, why.text, output, error);
    char cause[sizeof output->tally->misfit];
    struct correlator_pair fitted = {pair.station, batch->is_beam ? pair.station : pair.reference,
                                     0, 0};
    if (!fit_window(batch, offset, window, &fitted, cause, sizeof cause)) {
        snprintf(output->tally->misfit, sizeof cause, "%s", cause);
        return list_pair(batch, &pair, TALLY_PAIRS_MISFIT, cause, output, error);
    }
    batch->pairs[batch->pair_count++] = fitted;
    return true;
}

/* A frame at the rate and centre of most, if most agree (Boyer and Moore's vote). */
static uint32_t usual_frame(const struct batch *batch, uint32_t begin, uint32_t end,
                            uint32_t window)
{
    const struct held_frame *held = batch->buffer.held;
    struct correlator_pair pair = {0};
    int lead = 0;
    for (pair.station = begin; pair.station < end; pair.station++) {
        pair.reference = lead > 0 ? pair.reference : pair.station;
        const bool differs = rates_differ(batch, &pair, window) ||
                             tune_differs(&held[pair.station].frame, &held[pair.reference].frame);
        lead += differs ? -1 : 1;
    }
    return pair.reference;
}

static bool add_beam(struct batch *batch, uint32_t begin, uint32_t end, double offset,
                     uint32_t window, const struct batch_output *output, struct error *error)
{
    bool detects = false;
    for (uint32_t i = begin; i < end; i++)
        detects |=
            batch->buffer.method->takes_iq && batch->buffer.held[i].frame.kind == FRAME_DETECTED;
    const size_t first = batch->pair_count;
    struct correlator_pair pair = {.reference = usual_frame(batch, begin, end, window)};
    for (pair.station = begin; pair.station < end; pair.station++)
        if (!add_pair(batch, pair, offset, window, detects, output, error))
            return false;
    batch->pair_count -= batch->pair_count == first + 1;
    return true;
}

static bool add_pairs(struct batch *batch, uint32_t begin, uint32_t end,
                      const struct batch_output *output, struct error *error)
{
    size_t most = batch->pair_count + (batch->is_beam ? end - begin : baseline_count(end - begin));
    if (!ARENA_RESERVE(&batch->buffer.list.lane->arena, batch->pairs, most, error))
        return false;
    const struct correlator_settings *settings = &batch->network->correlator;
    struct utc time = {batch->buffer.held[begin].frame.day,
                       batch->buffer.list.frames[begin].second};
    double offset = dated_at(&settings->offset, time);
    uint32_t window = (uint32_t)dated_at(&settings->window, time);
    if (batch->is_beam)
        return add_beam(batch, begin, end, offset, window, output, error);
    int only = settings->baselines_of;
    for (uint32_t k = begin; k < end; k++) {
        bool all_wanted = only < 0 || (int)batch->buffer.list.frames[k].station == only;
        for (uint32_t i = k + 1; i < end; i++) {
            struct correlator_pair pair = {.station = i, .reference = k};
            if ((all_wanted || (int)batch->buffer.list.frames[i].station == only) &&
                !add_pair(batch, pair, offset, window, false, output, error))
                return false;
        }
    }
    return true;
}

bool batch_end_second(struct batch *batch, const struct batch_output *output, struct error *error)
{
    uint32_t begin = (uint32_t)batch->buffer.second_begins;
    uint32_t end = (uint32_t)batch->buffer.list.count;
    if (end - begin > 1 && !add_pairs(batch, begin, end, output, error))
        return false;
    frame_buffer_end_second(&batch->buffer);
    const char *reason = end - begin > 1
                             ? "no partner: the station of correlator.baselines lacks this second"
                             : "no partner: no other station has this second";
    bool any_pair = false;
    for (uint32_t i = begin; i < end; i++) {
        any_pair |= batch->buffer.held[i].paired;
        if (batch->buffer.held[i].paired)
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

bool batch_is_due(const struct batch *batch, int32_t last, int32_t next)
{
    bool may_end = batch->buffer.method->remembers || last < batch_lead_in(batch->network, next);
    return may_end && (batch->buffer.list.sample_bytes >= batch->limits.sample_bytes ||
                       batch->pair_count >= batch->limits.pairs);
}

static bool search(struct batch *batch, struct error *error)
{
    const struct correlator_batch work = {batch->buffer.list.frames, batch->buffer.list.count,
                                          batch->pairs, batch->pair_count};
    const struct correlator_task task = {.method = batch->buffer.method,
                                         .afresh = batch->afresh,
                                         .unused_pairs = batch->omitted_pairs,
                                         .search_hz = batch->network->correlator.carrier_search_hz,
                                         .movable = batch->buffer.follows ? batch->pairs : NULL};
    batch->afresh = false;
    return ARENA_RESERVE(&batch->buffer.list.lane->arena, batch->peaks, batch->pair_count, error) &&
           correlator_run(batch->buffer.list.lane, &task, &work, batch->peaks, error) &&
           (!batch->review || review_run(batch->review, batch->pairs + batch->omitted_pairs,
                                         batch->peaks + batch->omitted_pairs,
                                         batch->pair_count - batch->omitted_pairs, error));
}

static void count_row(const struct batch *batch, const struct correlator_pair *pair,
                      const struct correlator_peak *peak, struct tally *tally)
{
    const struct correlator_frame *ours = &batch->buffer.list.frames[pair->station];
    const struct correlator_frame *theirs = &batch->buffer.list.frames[pair->reference];
    struct baseline_tally *baseline = tally_baseline(tally, ours->station, theirs->station);
    tally->counts[TALLY_ROWS]++;
    tally->counts[TALLY_ROWS_TRACKED] += (peak->flags & PEAK_TRACKED) != 0;
    tally->counts[TALLY_ROWS_RIVALLED] += (peak->flags & PEAK_RIVALLED) != 0;
    baseline->rows++;
    baseline->above_noise += peak->q >= TALLY_Q_ABOVE_NOISE;
    if (!(peak->flags & PEAK_NEAR_EDGE))
        return;
    tally->counts[TALLY_ROWS_NEAR_EDGE]++;
    if (peak->q >= TALLY_Q_CERTAIN && baseline->at_edge++ == 0)
        baseline->edge =
            (struct edge_peak){{batch->buffer.held[pair->station].frame.day, ours->second},
                               ours->start_s,
                               theirs->start_s,
                               2 * peak->lag > ours->count - pair->window};
}

/* `common` is the peak of the beam's reference, or NULL. */
static bool put_row(const struct batch *batch, const struct correlator_pair *pair,
                    const struct correlator_peak *peak, const struct correlator_peak *common,
                    const struct batch_output *output, struct error *error)
{
    if (peak->flags & PEAK_NONE)
        return list_pair(batch, pair, TALLY_PAIRS_NO_PEAK,
                         "the correlation has no peak, as when the window is constant", output,
                         error);
    struct lines *rows = output->rows;
    struct tdoa_rows *values = output->values;
    if (!lines_reserve(rows, batch->row_room, error) ||
        (values && !ARRAY_RESERVE(values->all, values->capacity, values->count + 1, error)))
        return false;
    const struct correlator_frame *frames = batch->buffer.list.frames;
    const struct held_frame *ours = &batch->buffer.held[pair->station];
    const struct held_frame *theirs = &batch->buffer.held[pair->reference];
    const uint32_t station = frames[pair->station].station,
                   reference = frames[pair->reference].station;
    const double tdoa_ps =
        row_tdoa_ps(&ours->side, &theirs->side, pair_tdoa_s(frames, *pair, peak->lag));
    struct row row = {&ours->side, &theirs->side, tdoa_ps, peak, .more_count = 0};
    if (batch->is_coherent)
        row.more[row.more_count++] = peak->carrier_hz;
    if (batch->is_coherent || common)
        row.more[row.more_count++] = peak->sigma * (1e9 / frames[pair->station].rate_hz);
    if (common)
        row.more[row.more_count++] = common->sigma * 1e9 / frames[pair->reference].rate_hz;
    const int64_t time_s = (int64_t)ours->frame.day * UTC_DAY_S + ours->frame.second;
    char *end = rows->text + rows->size;
    end = output->in_numbers ? row_put_numbers(end, time_s, station, reference, &row)
                             : row_put(end, &row);
    rows->size = (size_t)(end - rows->text);
    count_row(batch, pair, peak, output->tally);
    const bool turns = station < reference;
    if (values)
        values->all[values->count++] =
            (struct tdoa_row){time_s,
                              turns ? reference : station,
                              turns ? station : reference,
                              (turns ? -tdoa_ps : tdoa_ps) / 1e3,
                              rint(peak->q * 1e3) / 1e3,
                              turns ? row_flags(&theirs->side, &ours->side, peak)
                                    : row_flags(&ours->side, &theirs->side, peak)};
    if (batch->see)
        batch->see(batch->see_context,
                   &(struct batch_result){station, reference, pair->offset, pair->window, *peak,
                                          tdoa_ps * 1e-12});
    return true;
}

bool batch_run(struct batch *batch, const struct batch_output *output, struct error *error)
{
    bool done = batch->pair_count == 0 || search(batch, error);
    const struct correlator_batch work = {batch->buffer.list.frames, batch->buffer.list.count,
                                          batch->pairs, batch->pair_count};
    for (size_t i = batch->omitted_pairs; done && i < batch->pair_count;) {
        const size_t end = batch->is_beam ? pair_second_end(&work, i) : batch->pair_count;
        const struct correlator_peak *common = NULL;
        if (batch->is_beam)
            common =
                &batch->peaks[i + beam_refer(work.frames, batch->pairs + i, batch->peaks + i,
                                             end - i, batch->network->correlator.baselines_of)];
        for (; done && i < end; i++)
            done = &batch->peaks[i] == common ||
                   put_row(batch, &batch->pairs[i], &batch->peaks[i], common, output, error);
    }
    frame_buffer_clear(&batch->buffer);
    batch->pair_count = batch->omitted_pairs = 0;
    return done;
}
