/* SGP4 elements fitted to measurements, and rounded to the digits of a TLE. */
#ifndef GEOTDOA_OD_ESTIMATE_SGP4_FIT_H
#define GEOTDOA_OD_ESTIMATE_SGP4_FIT_H

#include "od/motion/state_table.h"
#include "od/observe/original_model.h"
#include "od/sgp4/sgp4.h"

/* EME2000, rising in time: 3 or more. */
struct state_samples {
    const struct timed_state *states;
    size_t count;
};

struct sgp4_misfit {
    double rms_m, largest_m; /* of the distance; NaN if SGP4 fails at a sample */
};

/* Fits the positions; velocities give only the first guess. B* is 0 unless `with_drag`. The result
 * is the best that was found, however far off: judge it by sgp4_misfit. A TLE holds `epoch` exactly
 * if it is a multiple of 864 microseconds into its day. */
bool sgp4_fit_states(const struct earth *earth, struct state_samples samples, struct utc epoch,
                     bool with_drag, struct sgp4_elements *elements, struct error *error);

/* Fits TDOA by the published model, starting from `elements`, which a failure leaves as they were.
 * `rms_ns` is that of the residuals. */
bool sgp4_fit_tdoa(const struct earth *earth, const struct original_arc *arc,
                   struct sgp4_elements *elements, double *rms_ns, struct error *error);

bool sgp4_misfit(const struct earth *earth, struct state_samples samples,
                 const struct sgp4_elements *elements, struct sgp4_misfit *misfit,
                 struct error *error);

#endif
