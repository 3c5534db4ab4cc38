/* A second magnetometer, which has a clock and a noise of its own. */
#ifndef GEOTDOA_OD_SECOND_SENSOR_H
#define GEOTDOA_OD_SECOND_SENSOR_H

#include "od/attitude/reconstruction.h"

/* As reconstruction_create, with both magnetometers; or with the first alone and a
 * `second_failure`, if the second is of no use. */
struct reconstruction *second_sensor_reconstruct(const struct telemetry *telemetry,
                                                 const struct track *track,
                                                 const struct reconstruction_options *options,
                                                 struct error *error);

#endif
