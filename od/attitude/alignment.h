/* Two magnetometers on one body: first = offset + gain C second, with C a proper rotation. */
#ifndef GEOTDOA_OD_ALIGNMENT_H
#define GEOTDOA_OD_ALIGNMENT_H

#include "od/attitude/quaternion.h"
#include "od/attitude/readings.h"
#include "od/attitude/sensor_fit.h"

/* Times that are closer than this are one. */
#define ALIGNMENT_SAME_TIME_S 1e-3

struct alignment {
    struct estimate shift_s; /* added to the second's times, it gives the first's */
    double weight;           /* of a reading of the second, against one of the first */
    /* C as axis times angle. The sigmas are of small turns about the first one's axes. */
    struct estimate turn_rad[3];
    struct estimate offset_nt[3], gain;
    double residual_nt; /* rms of a component */
    size_t used, wild;  /* pairs */
    bool mirrored;      /* why a fit failed */
};

/* Fits the rest, given the shift and the weight. Where the times differ, the second is
 * interpolated. With a `shift_sigma_s` above 0 the shift takes a step too, by the second's slope,
 * which must then be free of noise. */
bool alignment_fit(struct readings first, struct readings second, double shift_sigma_s,
                   struct alignment *alignment, struct error *error);
/* Both as the first would read and time them: their weighted mean where they share a time.
 * `merged->at` is to free(). */
bool alignment_merge(const struct alignment *alignment, struct readings first,
                     struct readings second, struct readings *merged, struct error *error);

#endif
