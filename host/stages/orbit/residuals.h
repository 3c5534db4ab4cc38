/* residuals/DATE.csv: each row of a day, measured minus computed, with the biases taken out. */
#ifndef GEOTDOA_HOST_STAGES_ORBIT_RESIDUALS_H
#define GEOTDOA_HOST_STAGES_ORBIT_RESIDUALS_H

#include "host/results/day_table.h"
#include "host/stages/orbit/selection.h"
#include "od/motion/trajectory.h"

/* `rms_ns` is over the rows in use, and NaN if there are none. */
bool residuals_write(struct day_table *table, const struct orbit_setup *setup,
                     const struct selection *selection, const struct tdoa_fit *fit,
                     const struct trajectory *trajectory, double *rms_ns, struct error *error);

#endif
