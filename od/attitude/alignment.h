/* Two magnetometers on one body: first = offset + gain C second, with C a proper rotation. */
#ifndef GEOTDOA_OD_ALIGNMENT_H
#define GEOTDOA_OD_ALIGNMENT_H

#include "od/attitude/quaternion.h"
#include "od/attitude/readings.h"
#include "od/attitude/sensor_fit.h"

struct alignment {
    /* C as axis times angle. The sigmas are of small turns about the first one's axes. */
    struct estimate turn_rad[3];
    struct estimate offset_nt[3], gain;
    double residual_nt; /* rms of a component */
    size_t used, wild;  /* pairs */
};

/* The two share a clock. Where their times differ, the second is interpolated. */
bool alignment_fit(struct readings first, struct readings second, struct alignment *alignment,
                   struct error *error);
/* Both as the first would read them: their mean where they share a time. `merged->at` is to
 * free(). */
bool alignment_merge(const struct alignment *alignment, struct readings first,
                     struct readings second, struct readings *merged, struct error *error);

#endif
