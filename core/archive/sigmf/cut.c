#include "core/archive/sigmf/cut.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>

#include "core/archive/gps_time.h"
#include "core/base/array.h"
#include "core/base/limits.h"

static const double ON_THE_SAMPLE = 1e-4; /* samples by which rounding may miss one */
static const double LONGEST_BURST_S = 0.01, LONGEST_BURST_FRAMES = 4;

struct cutter {
    const struct sigmf_meta *meta;
    const struct archive_options *options;
    const struct sigmf_report *report;
    struct sigmf_cuts *cuts;
};

/* Segments `begin` up to `end`, with no sample lost between them. */
struct stretch {
    size_t begin, end;
    int64_t count;
};

static size_t number_of(const struct cutter *cutter, const struct sigmf_segment *segment)
{
    return (size_t)(segment->capture - cutter->meta->captures) + 1;
}

/* A rate_ratio that changes within a recording counts from the next. */
static double rate_ratio(const struct cutter *cutter)
{
    const struct archive_options *options = cutter->options;
    const struct sigmf_capture *capture = cutter->meta->captures;
    while (!capture->dated)
        capture++;
    int64_t slot = sigmf_slot(capture->time.gps_s);
    return options->rate_ratio_at && slot != NO_SLOT
               ? options->rate_ratio_at(options->place_context,
                                        (struct utc){slot_day(slot), slot_second(slot)})
               : 1;
}

static void lay_out(const struct cutter *cutter, uint64_t size)
{
    const struct sigmf_meta *meta = cutter->meta;
    struct sigmf_cuts *cuts = cutter->cuts;
    uint64_t bytes = sigmf_sample_bytes(meta->type), trailing = (uint64_t)meta->trailing_bytes;
    size -= trailing < size ? trailing : size;
    double ratio = rate_ratio(cutter);
    uint64_t at = 0, before = (uint64_t)meta->captures[0].first;
    for (size_t n = 0; n < meta->capture_count; n++, before = 0) {
        const struct sigmf_capture *capture = &meta->captures[n];
        uint64_t header = (uint64_t)capture->header_bytes;
        bool begins = header <= size - at && before <= (size - at - header) / bytes;
        at = begins ? at + header + before * bytes : size;
        uint64_t held = (size - at) / bytes;
        bool is_last = n + 1 == meta->capture_count;
        uint64_t count = is_last ? held : (uint64_t)(capture[1].first - capture->first);
        bool truncated = !begins || count > held ||
                         (is_last && (!held || (size - at) % bytes ||
                                      meta->described - capture->first > (int64_t)held));
        int64_t used = (int64_t)(count < held ? count : held);
        cuts->segments[cuts->segment_count++] = (struct sigmf_segment){
            capture, at, capture->length && capture->length < used ? capture->length : used,
            .rate_hz = capture->rate_hz * ratio};
        if (truncated) {
            sigmf_report_skip(cutter->report, capture->dated ? capture->time.gps_s : SIGMF_UNDATED,
                              true,
                              "the data is truncated, or not of its core:datatype: it ends %s "
                              "capture %zu of %zu",
                              held ? "within" : "before", n + 1, meta->capture_count);
            return;
        }
        at += count * bytes;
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
    double start_s = sigmf_time_after_s(segment->time, gps_s);
    /* The exact start only restores the digits that core:datetime lacks. */
    struct sigmf_cut cut = {sigmf_slot(gps_s), fabs(start_s - exact_s) < 1e-12 ? exact_s : start_s,
                            stretch.begin, 0,
                            stretch.count < most ? (uint32_t)stretch.count : most};
    return add_cut(cutter, cut, error);
}

/* The first second whose frame starts at the segment's first sample or later. */
static int64_t first_second(const struct cutter *cutter, const struct sigmf_segment *segment)
{
    struct sigmf_time time = segment->time;
    double early_s = (1 - 2 * ON_THE_SAMPLE) / segment->rate_hz;
    return time.gps_s + (int64_t)ceil(time.fraction_s - early_s - cutter->options->cut_offset_s);
}

/* Counts in `*met` the seconds that start within the stretch, whole or not. */
static bool cut_seconds(const struct cutter *cutter, struct stretch stretch, size_t *met,
                        struct error *error)
{
    const struct sigmf_segment *segments = cutter->cuts->segments;
    double offset_s = cutter->options->cut_offset_s;
    size_t n = stretch.begin;
    int64_t left = stretch.count; /* from the start of segment n */
    for (int64_t second = first_second(cutter, &segments[n]);; second++) {
        while (n + 1 < stretch.end && first_second(cutter, &segments[n + 1]) <= second)
            left -= segments[n++].count;
        double start_s = sigmf_time_after_s(segments[n].time, second),
               rate_hz = segments[n].rate_hz;
        double skip = fmax(0, ceil((offset_s - start_s) * rate_hz - ON_THE_SAMPLE));
        if (skip >= (double)left)
            return true;
        ++*met;
        struct sigmf_cut cut = {sigmf_slot(second), start_s + skip / rate_hz, n, (int64_t)skip,
                                cutter->options->cut_samples};
        if (cut.skip + cut.count <= left) {
            if (!add_cut(cutter, cut, error))
                return false;
        } else if (stretch.end == cutter->cuts->segment_count) {
            sigmf_report_skip(cutter->report, second, false,
                              "the recording ends within this frame");
        } else {
            sigmf_report_skip(cutter->report, second, true,
                              "a gap or a retuning lies within this frame");
        }
    }
}

static double stretch_start_s(const struct cutter *cutter, struct stretch stretch, int64_t gps_s)
{
    return sigmf_time_after_s(cutter->cuts->segments[stretch.begin].time, gps_s);
}

/* Bursts are each under a second, and not mere pieces between the gaps of a longer recording. */
static bool holds_bursts(const struct cutter *cutter)
{
    const struct sigmf_cuts *cuts = cutter->cuts;
    struct stretch stretch = {0}, before = {0};
    for (; next_stretch(cuts, &stretch); before = stretch) {
        int64_t gps_s = cuts->segments[stretch.begin].time.gps_s;
        double length_s = (double)before.count / cuts->segments[before.begin].rate_hz;
        double gap_s = stretch_start_s(cutter, stretch, gps_s) -
                       stretch_start_s(cutter, before, gps_s) - length_s;
        if ((double)stretch.count >= cuts->segments[stretch.begin].rate_hz ||
            (length_s > LONGEST_BURST_S && fabs(gap_s) < 0.1))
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
        sigmf_report_skip(cutter->report, segment->time.gps_s, true,
                          "a gap: core:global_index shows %" PRId64
                          " samples lost before capture %zu",
                          lost - segment[-1].count, number_of(cutter, segment));
}

static bool cut_stretches(const struct cutter *cutter, struct error *error)
{
    double samples = cutter->options->cut_samples;
    bool bursts = holds_bursts(cutter);
    struct stretch stretch = {0}, before = {0};
    for (; next_stretch(cutter->cuts, &stretch); before = stretch) {
        const struct sigmf_segment *segment = &cutter->cuts->segments[stretch.begin];
        double longest = fmax(LONGEST_BURST_FRAMES * samples, LONGEST_BURST_S * segment->rate_hz);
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
            sigmf_report_skip(cutter->report, segment->time.gps_s, false,
                              "no second's frame starts within capture %zu",
                              number_of(cutter, segment));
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
            sigmf_report_skip(cutter->report, gps_time_of_slot(cut->slot), false,
                              "a second burst: capture %zu is of the same second as capture %zu",
                              cut->segment + 1, best->segment + 1);
    }
    cuts->count = kept;
}

bool sigmf_cut(const struct sigmf_meta *meta, uint64_t size, const struct archive_options *options,
               const struct sigmf_report *report, struct sigmf_cuts *cuts, struct error *error)
{
    struct cutter cutter = {meta, options, report, cuts};
    cuts->segments = array_create(meta->capture_count, sizeof *cuts->segments, error);
    if (!cuts->segments)
        return false;
    lay_out(&cutter, size);
    sigmf_date_segments(cuts->segments, cuts->segment_count, options->cut_offset_s, report);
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
