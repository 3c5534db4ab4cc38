#include "core/archive/sigmf/cut.h"

#include <inttypes.h>
#include <math.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include "core/archive/gps_time.h"
#include "core/base/array.h"
#include "core/frame/record.h"

static const double STAMP_ROUNDING_S = 1e-6; /* many writers keep only microseconds */
static const double CLOCK_ERROR = 1e-4;      /* of a sample clock against the stamps */
static const double ON_THE_SAMPLE = 1e-4;    /* samples by which rounding may miss one */
static const double LONGEST_BURST_S = 0.01, LONGEST_BURST_FRAMES = 4;
static const double FARTHEST_S = 1e9; /* that core:global_index may carry a time */

struct cutter {
    const struct sigmf_meta *meta;
    const struct archive_options *options;
    const struct listing *listing;
    const char *member;
    struct sigmf_cuts *cuts;
};

/* Segments `begin` up to `end`, with no sample lost between them. */
struct stretch {
    size_t begin, end;
    int64_t count;
};

PRINTF_LIKE(4, 5)
static void reject(const struct cutter *cutter, int64_t slot, bool damaged, const char *format, ...)
{
    const struct listing *listing = cutter->listing;
    if (!listing->reject)
        return;
    char reason[256];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(reason, sizeof reason, format, arguments);
    va_end(arguments);
    listing->reject(listing->context, slot, cutter->member, strlen(cutter->member), damaged,
                    reason);
}

static int64_t slot_at(int64_t gps_s)
{
    bool in_range = gps_s >= gps_time_of_slot(0) &&
                    gps_s < (int64_t)(RECORD_LAST_DAY - GPS_FIRST_DAY) * UTC_DAY_S;
    return in_range ? gps_time_slot(gps_s) : NO_SLOT;
}

static double time_after_s(struct sigmf_time time, int64_t gps_s)
{
    return (double)(time.gps_s - gps_s) + time.fraction_s;
}

static size_t number_of(const struct cutter *cutter, const struct sigmf_segment *segment)
{
    return (size_t)(segment->capture - cutter->meta->captures) + 1;
}

static void lay_out(const struct cutter *cutter, uint64_t size)
{
    const struct sigmf_meta *meta = cutter->meta;
    struct sigmf_cuts *cuts = cutter->cuts;
    uint64_t bytes = sigmf_sample_bytes(meta->type), trailing = (uint64_t)meta->trailing_bytes;
    size -= trailing < size ? trailing : size;
    uint64_t at = 0, before = (uint64_t)meta->captures[0].first;
    for (size_t n = 0; n < meta->capture_count; n++, before = 0) {
        const struct sigmf_capture *capture = &meta->captures[n];
        uint64_t header = (uint64_t)capture->header_bytes;
        bool begins = header <= size - at && before <= (size - at - header) / bytes;
        at = begins ? at + header + before * bytes : size;
        uint64_t held = (size - at) / bytes;
        bool is_last = n + 1 == meta->capture_count;
        uint64_t count = is_last ? held : (uint64_t)(capture[1].first - capture->first);
        bool truncated = !begins || count > held || (is_last && (!held || (size - at) % bytes));
        cuts->segments[cuts->segment_count++] = (struct sigmf_segment){
            capture,        at,   (int64_t)(count < held ? count : held), capture->time,
            capture->dated, false};
        if (truncated) {
            reject(cutter, capture->dated ? slot_at(capture->time.gps_s) : NO_SLOT, true,
                   "the data is truncated, or not of its core:datatype: it ends %s capture %zu of "
                   "%zu",
                   held ? "within" : "before", n + 1, meta->capture_count);
            return;
        }
        at += count * bytes;
    }
}

/* Dates `segment` by counting the stream's samples from `known`, unless they run backwards. */
static void carry_time(const struct sigmf_segment *known, struct sigmf_segment *segment,
                       double rate_hz)
{
    int64_t samples = segment->capture->stream_index - known->capture->stream_index;
    int64_t least = segment->capture->first - known->capture->first;
    double whole_s = floor((double)samples / rate_hz);
    if ((segment > known ? samples < least : samples > least) || fabs(whole_s) > FARTHEST_S)
        return;
    segment->time.gps_s = known->time.gps_s + (int64_t)whole_s;
    segment->time.fraction_s =
        known->time.fraction_s + fma(-whole_s, rate_hz, (double)samples) / rate_hz;
    segment->timed = true;
}

static bool goes_on(const struct sigmf_segment *before, const struct sigmf_segment *segment,
                    double rate_hz)
{
    const struct sigmf_capture *earlier = before->capture, *capture = segment->capture;
    if (!before->timed || !segment->timed || !isnan(earlier->start_s) || !isnan(capture->start_s) ||
        (capture->centre_hz != 0 && earlier->centre_hz != 0 &&
         capture->centre_hz != earlier->centre_hz))
        return false;
    bool counted = capture->indexed || !capture->dated;
    if (counted && capture->stream_index - earlier->stream_index != before->count)
        return false;
    double length_s = (double)before->count / rate_hz;
    double gap_s =
        time_after_s(segment->time, before->time.gps_s) - before->time.fraction_s - length_s;
    return fabs(gap_s) <= 0.5 / rate_hz + (counted ? STAMP_ROUNDING_S + CLOCK_ERROR * length_s : 0);
}

static void date_segments(const struct cutter *cutter)
{
    struct sigmf_segment *segments = cutter->cuts->segments;
    size_t count = cutter->cuts->segment_count, known = 0;
    while (known < count && !segments[known].timed)
        known++;
    for (size_t n = 0; n < count; n++) {
        struct sigmf_segment *segment = &segments[n];
        if (segment->timed)
            known = n;
        else if (known < count)
            carry_time(&segments[known], segment, cutter->meta->rate_hz);
        segment->joined = n > 0 && goes_on(segment - 1, segment, cutter->meta->rate_hz);
        if (!segment->timed)
            reject(cutter, NO_SLOT, true,
                   "capture %zu has no core:datetime, and none follows from core:global_index",
                   n + 1);
    }
}

/* Moves `stretch`, zeroed at first, to the next one that has a time and samples. */
static bool next_stretch(const struct sigmf_cuts *cuts, struct stretch *stretch)
{
    while (stretch->end < cuts->segment_count) {
        *stretch = (struct stretch){stretch->end, stretch->end, 0};
        do
            stretch->count += cuts->segments[stretch->end++].count;
        while (stretch->end < cuts->segment_count && cuts->segments[stretch->end].joined);
        if (stretch->count > 0 && cuts->segments[stretch->begin].timed)
            return true;
    }
    return false;
}

static bool add_cut(const struct cutter *cutter, struct sigmf_cut cut, struct error *error)
{
    struct sigmf_cuts *cuts = cutter->cuts;
    if (cut.slot == NO_SLOT)
        return true;
    if (!ARRAY_RESERVE(cuts->cuts, cuts->capacity, cuts->count + 1, error))
        return false;
    cuts->cuts[cuts->count++] = cut;
    return true;
}

/* Up to `most` samples from the start, as the frame of the nearest second. */
static bool add_burst(const struct cutter *cutter, struct stretch stretch, uint32_t most,
                      struct error *error)
{
    const struct sigmf_segment *segment = &cutter->cuts->segments[stretch.begin];
    double exact_s = segment->capture->start_s;
    double expected_s = isnan(exact_s) ? cutter->options->cut_offset_s : exact_s;
    int64_t gps_s = segment->time.gps_s + llround(segment->time.fraction_s - expected_s);
    double start_s = time_after_s(segment->time, gps_s);
    /* The exact start only restores the digits that core:datetime lacks. */
    struct sigmf_cut cut = {slot_at(gps_s), fabs(start_s - exact_s) < 1e-12 ? exact_s : start_s,
                            stretch.begin, 0,
                            stretch.count < most ? (uint32_t)stretch.count : most};
    return add_cut(cutter, cut, error);
}

/* The first second whose frame starts at `time`'s sample or later. */
static int64_t first_second(const struct cutter *cutter, struct sigmf_time time)
{
    double early_s = (1 - 2 * ON_THE_SAMPLE) / cutter->meta->rate_hz;
    return time.gps_s + (int64_t)ceil(time.fraction_s - early_s - cutter->options->cut_offset_s);
}

/* Counts in `*met` the seconds that start within the stretch, whole or not. */
static bool cut_seconds(const struct cutter *cutter, struct stretch stretch, size_t *met,
                        struct error *error)
{
    const struct sigmf_segment *segments = cutter->cuts->segments;
    double rate_hz = cutter->meta->rate_hz, offset_s = cutter->options->cut_offset_s;
    size_t n = stretch.begin;
    int64_t left = stretch.count; /* from the start of segment n */
    for (int64_t second = first_second(cutter, segments[n].time);; second++) {
        while (n + 1 < stretch.end && first_second(cutter, segments[n + 1].time) <= second)
            left -= segments[n++].count;
        double start_s = time_after_s(segments[n].time, second);
        double skip = fmax(0, ceil((offset_s - start_s) * rate_hz - ON_THE_SAMPLE));
        if (skip >= (double)left)
            return true;
        ++*met;
        struct sigmf_cut cut = {slot_at(second), start_s + skip / rate_hz, n, (int64_t)skip,
                                cutter->options->cut_samples};
        if (cut.skip + cut.count <= left) {
            if (!add_cut(cutter, cut, error))
                return false;
        } else if (stretch.end == cutter->cuts->segment_count) {
            reject(cutter, cut.slot, false, "the recording ends within this frame");
        } else {
            reject(cutter, cut.slot, true, "a gap or a retuning lies within this frame");
        }
    }
}

static double stretch_start_s(const struct cutter *cutter, struct stretch stretch, int64_t gps_s)
{
    return time_after_s(cutter->cuts->segments[stretch.begin].time, gps_s);
}

/* Bursts are each under a second, and not mere pieces between the gaps of a longer recording. */
static bool holds_bursts(const struct cutter *cutter)
{
    const struct sigmf_cuts *cuts = cutter->cuts;
    double rate_hz = cutter->meta->rate_hz;
    struct stretch stretch = {0}, before = {0};
    for (; next_stretch(cuts, &stretch); before = stretch) {
        int64_t gps_s = cuts->segments[stretch.begin].time.gps_s;
        double length_s = (double)before.count / rate_hz;
        double gap_s = stretch_start_s(cutter, stretch, gps_s) -
                       stretch_start_s(cutter, before, gps_s) - length_s;
        if ((double)stretch.count >= rate_hz || (length_s > LONGEST_BURST_S && fabs(gap_s) < 0.1))
            return false;
    }
    return true;
}

static void report_gap(const struct cutter *cutter, struct stretch before, struct stretch stretch)
{
    const struct sigmf_segment *segment = &cutter->cuts->segments[stretch.begin];
    const struct sigmf_capture *capture = segment->capture;
    if (before.count == 0 || (capture->dated && !capture->indexed))
        return;
    int64_t lost = capture->stream_index - segment[-1].capture->stream_index;
    if (lost > segment[-1].count)
        reject(cutter, slot_at(segment->time.gps_s + (int64_t)segment->time.fraction_s), true,
               "a gap: core:global_index shows %" PRId64 " samples lost before capture %zu",
               lost - segment[-1].count, number_of(cutter, segment));
}

static bool cut_stretches(const struct cutter *cutter, struct error *error)
{
    double samples = cutter->options->cut_samples;
    double longest = fmax(LONGEST_BURST_FRAMES * samples, LONGEST_BURST_S * cutter->meta->rate_hz);
    bool bursts = holds_bursts(cutter);
    struct stretch stretch = {0}, before = {0};
    for (; next_stretch(cutter->cuts, &stretch); before = stretch) {
        const struct sigmf_segment *segment = &cutter->cuts->segments[stretch.begin];
        if (!isnan(segment->capture->start_s) || (bursts && (double)stretch.count <= longest)) {
            if (!add_burst(cutter, stretch, LIMIT_FRAME_SAMPLES, error))
                return false;
            continue;
        }
        if (!bursts)
            report_gap(cutter, before, stretch);
        size_t met = 0;
        if (!cut_seconds(cutter, stretch, &met, error) ||
            (!met && bursts && !add_burst(cutter, stretch, cutter->options->cut_samples, error)))
            return false;
        if (!met && !bursts)
            reject(cutter, slot_at(segment->time.gps_s), false,
                   "no second's frame starts within capture %zu", number_of(cutter, segment));
    }
    return true;
}

static int compare_cuts(const void *a, const void *b, void *offset_s)
{
    const struct sigmf_cut *x = a, *y = b;
    if (x->slot != y->slot)
        return x->slot < y->slot ? -1 : 1;
    double nearer = fabs(x->start_s - *(double *)offset_s) - fabs(y->start_s - *(double *)offset_s);
    if (nearer != 0)
        return nearer < 0 ? -1 : 1;
    return (x->segment > y->segment) - (x->segment < y->segment);
}

static void keep_one_a_second(const struct cutter *cutter)
{
    struct sigmf_cuts *cuts = cutter->cuts;
    double offset_s = cutter->options->cut_offset_s;
    if (cuts->count == 0)
        return;
    qsort_r(cuts->cuts, cuts->count, sizeof *cuts->cuts, compare_cuts, &offset_s);
    size_t kept = 1;
    for (size_t n = 1; n < cuts->count; n++) {
        const struct sigmf_cut *cut = &cuts->cuts[n], *best = &cuts->cuts[kept - 1];
        if (cut->slot != best->slot)
            cuts->cuts[kept++] = *cut;
        else
            reject(cutter, cut->slot, false,
                   "a second burst: capture %zu is of the same second as capture %zu",
                   cut->segment + 1, best->segment + 1);
    }
    cuts->count = kept;
}

bool sigmf_cut(const struct sigmf_meta *meta, uint64_t size, const struct archive_options *options,
               const struct listing *listing, const char *member, struct sigmf_cuts *cuts,
               struct error *error)
{
    struct cutter cutter = {meta, options, listing, member, cuts};
    cuts->segments = array_create(meta->capture_count, sizeof *cuts->segments, error);
    if (!cuts->segments)
        return false;
    lay_out(&cutter, size);
    date_segments(&cutter);
    if (!cut_stretches(&cutter, error))
        return false;
    keep_one_a_second(&cutter);
    return true;
}

void sigmf_cuts_release(struct sigmf_cuts *cuts)
{
    free(cuts->segments);
    free(cuts->cuts);
    *cuts = (struct sigmf_cuts){0};
}
