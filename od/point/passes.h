/* The times at which a satellite stands above an elevation mask. */
#ifndef GEOTDOA_OD_PASSES_H
#define GEOTDOA_OD_PASSES_H

#include "od/point/look.h"

/* One that is under way at an end of the span starts or ends there. */
struct pass {
    struct look rise, top, set;
    bool rises, sets; /* within the span */
};

struct passes {
    struct pass *all; /* to free(), even after a failure */
    size_t count, capacity;
};

/* Rises and sets are found to a millisecond, however briefly a pass clears the mask. */
bool passes_find(struct observer *observer, struct utc_span span, double mask_deg,
                 struct passes *passes, struct error *error);

#endif
