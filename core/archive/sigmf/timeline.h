/* When each capture began. Two fields tell: its stamp (core:datetime), and the count of samples
 * since an earlier stamp (core:global_index, else core:sample_start). sigmf.md has the rules
 * for choosing between them. */
#ifndef GEOTDOA_CORE_SIGMF_TIMELINE_H
#define GEOTDOA_CORE_SIGMF_TIMELINE_H

#include "core/archive/sigmf/meta.h"
#include "core/archive/sigmf/report.h"

/* The part of a capture that the dataset holds. */
struct sigmf_segment {
    const struct sigmf_capture *capture;
    uint64_t offset; /* in the dataset [bytes] */
    int64_t count;
    double rate_hz; /* the true one; stamps may correct it */

    /* Set by sigmf_date_segments: */
    bool timed;    /* else it gives no frames */
    bool in_doubt; /* its time may be over a sample out */
    bool joined;   /* it goes on from the segment before, with no sample lost */
    struct sigmf_time time;
    double precision_s, since_s; /* of the stamp that the time rests on, and since that stamp */
    double drift;                /* by which the sample clock may be off, as a ratio */
};

/* `offset_s` is where after each second the station is set to record. */
void sigmf_date_segments(struct sigmf_segment *segments, size_t count, double offset_s,
                         const struct sigmf_report *report);

/* Whether the time of the segment's sample `skip` is in doubt. */
bool sigmf_sample_in_doubt(const struct sigmf_segment *segment, int64_t skip);

static inline double sigmf_time_after_s(struct sigmf_time time, int64_t gps_s)
{
    return (double)(time.gps_s - gps_s) + time.fraction_s;
}

#endif
