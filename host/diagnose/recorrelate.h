/* A few stored seconds through the correlator again, with no tracking and no table written. */
#ifndef GEOTDOA_HOST_DIAGNOSE_RECORRELATE_H
#define GEOTDOA_HOST_DIAGNOSE_RECORRELATE_H

#include "core/archive/archive.h"
#include "host/stages/correlate/batch.h"

/* All is borrowed, and the settings have been checked. */
struct recorrelation {
    const struct network *network;
    struct correlator *correlator;
    const struct notes *notes;
    int32_t day, first, last; /* seconds of that day; both ends count */
    void *context;
    void (*see_peak)(void *context, const struct batch_result *result);
    /* These two may be NULL. The first gets the station's index of the whole day, and NULL for a
     * frame that it lacks. The second may run for several stations at once, and is not told of a
     * frame that only lacks a partner. */
    bool (*see_frame)(void *context, size_t station, const struct archive_index *index,
                      const struct frame *frame, struct error *error);
    void (*see_skip)(void *context, const struct skip *skip);
    bool may_beam; /* if the settings ask for it */
};

bool recorrelate(const struct recorrelation *request, struct error *error);

#endif
