#include "core/archive/sigmf/timeline.h"

#include <math.h>
#include <stdio.h>

static const double CLOCK_ERROR = 1e-4;     /* of a sample clock that runs free */
static const double HOST_STEP_S = 1e-6;     /* the last digit of a computer's stamp, at best */
static const double HOST_LAG_S = 0.1;       /* by which such a stamp may miss its sample */
static const double COARSEST_STEP_S = 1e-3; /* that rounding is taken to hide */
static const double ARITHMETIC_S = 1e-12;   /* what sums of doubles may lose */
static const double FARTHEST_S = 1e9;       /* that a count may carry a time */
static const double LONGEST_TRIGGERED_S = 0.5;

struct dating {
    struct sigmf_segment *segments;
    size_t count;
    double offset_s;
    const struct sigmf_report *report;
    bool scheduled; /* every stamp is a time that was chosen, not one read from a clock */
    size_t stamped; /* the last segment whose time is its own stamp */
    bool counting;  /* the last segment has a counted time, although it may not be used */
    bool warned_coarse, warned_differs;
};

static double between_s(struct sigmf_time from, struct sigmf_time to)
{
    return sigmf_time_after_s(to, from.gps_s) - from.fraction_s;
}

static bool same_fraction(double a_s, double b_s)
{
    return fabs(remainder(a_s - b_s, 1)) < ARITHMETIC_S;
}

static bool is_on_time(const struct dating *dating, const struct sigmf_capture *capture)
{
    return !isnan(capture->start_s) || capture->time.fraction_s == 0 ||
           same_fraction(capture->time.fraction_s, dating->offset_s);
}

/* Bursts that one trigger starts have the same fraction. */
static bool repeats(const struct sigmf_segment *earlier)
{
    const struct sigmf_capture *capture = earlier->capture;
    return (double)earlier->count < LONGEST_TRIGGERED_S * earlier->rate_hz && capture[0].dated &&
           capture[1].dated &&
           same_fraction(capture[0].time.fraction_s, capture[1].time.fraction_s);
}

static bool is_scheduled(const struct dating *dating)
{
    for (size_t n = 0; n < dating->count; n++) {
        const struct sigmf_segment *segment = &dating->segments[n];
        const struct sigmf_capture *capture = segment->capture;
        bool is_round = !capture->dated || capture->step_s > 5e-3 ||
                        lround(capture->time.fraction_s / capture->step_s) % 100 == 0;
        if (!is_round && !is_on_time(dating, capture) && !(n > 0 && repeats(segment - 1)) &&
            !(n + 1 < dating->count && repeats(segment)))
            return false;
    }
    return true;
}

/* Of the stream, between a segment's end and the next one's start; negative if it starts anew. */
static int64_t samples_lost(const struct sigmf_segment *earlier)
{
    int64_t step = earlier[1].capture->stream_index - earlier->capture->stream_index;
    return step < 0 ? -1 : step - earlier->count;
}

/* Dates `segment` by counting from its neighbour `known`. Returns whether that can be done. */
static bool count_from(const struct sigmf_segment *known, struct sigmf_segment *segment)
{
    double samples = (double)(segment->capture->stream_index - known->capture->stream_index);
    double whole_s = floor(samples / segment->rate_hz);
    if (samples_lost(known < segment ? known : segment) < 0 || fabs(whole_s) > FARTHEST_S ||
        known->capture->rate_hz != segment->capture->rate_hz)
        return false;
    double fraction_s =
        known->time.fraction_s + fma(-whole_s, segment->rate_hz, samples) / segment->rate_hz;
    segment->time = (struct sigmf_time){known->time.gps_s + (int64_t)(whole_s + floor(fraction_s)),
                                        fraction_s - floor(fraction_s)};
    segment->timed = known->timed;
    segment->in_doubt = known->in_doubt;
    segment->precision_s = known->precision_s;
    segment->since_s = known->since_s + samples / segment->rate_hz;
    segment->drift = known->drift;
    return true;
}

static void take_stamp(struct dating *dating, size_t n)
{
    struct sigmf_segment *segment = &dating->segments[n];
    const struct sigmf_capture *capture = segment->capture;
    segment->time = capture->time;
    segment->timed = true;
    segment->since_s = 0;
    segment->precision_s = dating->scheduled || is_on_time(dating, capture) ? 0 : capture->step_s;
    segment->in_doubt = segment->precision_s * segment->rate_hz > 1.001;
    dating->stamped = n;
    dating->counting = true;
    if (!segment->in_doubt || dating->warned_coarse)
        return;
    char text[256];
    snprintf(text, sizeof text,
             "capture %zu: core:datetime is given to %g s, which is %.3g samples, so its frames "
             "are flagged as in doubt and stay out of the averages. If it is exact, add zeros",
             n + 1, capture->step_s, capture->step_s * segment->rate_hz);
    sigmf_report_warn(dating->report, text);
    dating->warned_coarse = true;
}

/* The stamp of segment `n` is `late_s` after its count, which a sample clock's error explains.
 * With `certain` nothing else does, and the segments since the last stamp are put right. */
static void spread_drift(const struct dating *dating, size_t n, double late_s, bool certain)
{
    double drift = late_s == 0 ? 0 : late_s / dating->segments[n].since_s;
    for (size_t k = dating->stamped; k < n; k++) {
        struct sigmf_segment *segment = &dating->segments[k];
        segment->drift = certain ? 0 : drift;
        segment->time.fraction_s += certain ? drift * segment->since_s : 0;
        segment->rate_hz /= certain ? 1 + drift : 1;
    }
    dating->segments[n].drift = drift;
}

static void say_fields_differ(struct dating *dating, size_t n, double late_s, const char *outcome)
{
    const struct sigmf_segment *segment = &dating->segments[n];
    char text[256];
    snprintf(text, sizeof text,
             "capture %zu: core:datetime is %.3g s %s than %s and core:sample_rate make it; %s",
             n + 1, fabs(late_s), late_s > 0 ? "later" : "earlier",
             segment->capture->indexed ? "core:global_index" : "core:sample_start", outcome);
    if (!segment->timed)
        sigmf_report_skip(dating->report, segment->capture->time.gps_s, true, "%s", text);
    if (!dating->warned_differs)
        sigmf_report_warn(dating->report, text);
    dating->warned_differs = true;
}

/* The stamp of segment `n` is beyond what rounding and drift explain. */
static void settle_conflict(struct dating *dating, size_t n, double late_s)
{
    struct sigmf_segment *segment = &dating->segments[n];
    struct sigmf_segment *before = segment - 1;
    bool is_pause =
        samples_lost(before) == 0 && (!segment->capture->indexed || late_s > HOST_LAG_S);
    if (segment->capture->indexed && late_s > -segment->since_s && !is_pause) {
        segment->timed = false;
        say_fields_differ(dating, n, late_s, "remove the field that is wrong");
        return;
    }
    double after_s = between_s(before->time, segment->capture->time);
    take_stamp(dating, n);
    segment->joined = false;
    segment->drift = 0;
    /* Two captures cannot both be right if one begins within the other. */
    if (late_s < 0 && after_s >= 0 && !segment->in_doubt && !before->in_doubt) {
        before->timed = segment->timed = false;
        say_fields_differ(dating, n, late_s, "it and the capture before are left out");
    }
}

/* Segment `n` has both a counted time and a stamp. */
static void weigh_stamp(struct dating *dating, size_t n)
{
    struct sigmf_segment *segment = &dating->segments[n];
    const struct sigmf_capture *capture = segment->capture;
    double late_s = between_s(segment->time, capture->time), error_s = fabs(late_s);
    double step_s = dating->scheduled ? 0 : fmin(capture->step_s, COARSEST_STEP_S);
    double rounding_s = fmax(step_s, segment->precision_s) + ARITHMETIC_S;
    double half_sample_s = 0.5 / segment->rate_hz;
    bool may_be_drift = error_s <= rounding_s + half_sample_s + CLOCK_ERROR * segment->since_s;
    bool from_host = step_s > HOST_STEP_S / 2 && error_s < HOST_LAG_S;

    if (error_s <= rounding_s) {
        segment->timed = true;
        if (segment->drift != 0)
            spread_drift(dating, n, 0, true);
        if (dating->scheduled || step_s < segment->precision_s)
            take_stamp(dating, n);
    } else if (capture->indexed && from_host) {
        segment->timed = true;
        segment->in_doubt |= may_be_drift && error_s > half_sample_s;
        say_fields_differ(dating, n, late_s,
                          segment->in_doubt ? "its frames are flagged as in doubt"
                                            : "the count is used, as it is the more exact");
    } else if (may_be_drift) {
        /* Without core:global_index, a late stamp may as well follow a few lost samples. */
        bool unbroken = capture->indexed || late_s < half_sample_s;
        if (error_s < CLOCK_ERROR * segment->since_s)
            spread_drift(dating, n, late_s, unbroken && step_s < HOST_STEP_S / 2);
        take_stamp(dating, n);
        segment->joined &= unbroken;
    } else {
        settle_conflict(dating, n, late_s);
    }
}

static bool is_retuned(const struct sigmf_capture *earlier, const struct sigmf_capture *capture)
{
    return capture->centre_hz != 0 && earlier->centre_hz != 0 &&
           capture->centre_hz != earlier->centre_hz;
}

static void date_segment(struct dating *dating, size_t n)
{
    struct sigmf_segment *segment = &dating->segments[n];
    const struct sigmf_capture *capture = segment->capture;
    bool exported = n > 0 && (!isnan(capture->start_s) || !isnan(capture[-1].start_s));
    dating->counting =
        dating->counting && !(exported && capture->dated) && count_from(segment - 1, segment);
    segment->joined = dating->counting && !exported && samples_lost(segment - 1) == 0 &&
                      !is_retuned(capture - 1, capture);
    if (capture->dated && dating->counting)
        weigh_stamp(dating, n);
    else if (capture->dated)
        take_stamp(dating, n);
}

void sigmf_date_segments(struct sigmf_segment *segments, size_t count, double offset_s,
                         const struct sigmf_report *report)
{
    struct dating dating = {segments, count, offset_s, .report = report};
    dating.scheduled = is_scheduled(&dating);
    size_t first = 0;
    while (first < count && !segments[first].capture->dated)
        first++;
    for (size_t n = first; n < count; n++)
        date_segment(&dating, n);
    for (size_t n = first; n > 0 && n < count && count_from(&segments[n], &segments[n - 1]); n--)
        segments[n].joined = samples_lost(&segments[n - 1]) == 0 &&
                             !is_retuned(segments[n - 1].capture, segments[n].capture);
    for (size_t n = 0; n < count; n++) {
        segments[n].joined &= n > 0 && segments[n].timed && segments[n - 1].timed;
        if (!segments[n].timed && !segments[n].capture->dated)
            sigmf_report_skip(report, SIGMF_UNDATED, true,
                              "capture %zu has no core:datetime, and none follows from "
                              "core:global_index",
                              n + 1);
    }
}

bool sigmf_sample_in_doubt(const struct sigmf_segment *segment, int64_t skip)
{
    return segment->in_doubt ||
           fabs(segment->drift * (segment->since_s * segment->rate_hz + (double)skip)) > 0.5;
}
