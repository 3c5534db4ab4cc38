/* The batch estimator: any motion, fitted to all measurements of any kind at once. */
#ifndef GEOTDOA_OD_ESTIMATE_BATCH_H
#define GEOTDOA_OD_ESTIMATE_BATCH_H

#include "od/observe/measurements.h"

/* `parameters` are the motion's, at most ORBIT_PARAMETERS_MAX, and then the measurements'. The rest
 * is as for least_squares_fit. On success the motion is left prepared with the estimate, and every
 * measurement was last observed there. */
bool batch_fit(const struct motion *motion, const struct measurements *measurements, int trials_max,
               struct parameter parameters[], struct least_squares_result *result,
               struct error *error);

#endif
