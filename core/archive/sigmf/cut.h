/* Which samples of a recording are which second's frame. docs/reference/sigmf.md has the rules. */
#ifndef GEOTDOA_CORE_SIGMF_CUT_H
#define GEOTDOA_CORE_SIGMF_CUT_H

#include "core/archive/sigmf/timeline.h"

struct sigmf_cut {
    int64_t slot;
    double start_s;
    size_t segment; /* where it starts; it may go on into those that are joined to it */
    int64_t skip;   /* samples of that segment before it */
    uint32_t count;
};

/* Zeroed, it is empty. */
struct sigmf_cuts {
    struct sigmf_segment *segments;
    size_t segment_count;
    struct sigmf_cut *cuts; /* by slot, and one a slot */
    size_t count, capacity;
};

/* Of a dataset of `size` bytes. What gives no frame is reported. */
bool sigmf_cut(const struct sigmf_meta *meta, uint64_t size, const struct archive_options *options,
               const struct sigmf_report *report, struct sigmf_cuts *cuts, struct error *error);
void sigmf_cuts_release(struct sigmf_cuts *cuts);

#endif
