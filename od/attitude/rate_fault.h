/* Why rates may not fit the field: a wrong unit, or other axes than the magnetometer's. */
#ifndef GEOTDOA_OD_RATE_FAULT_H
#define GEOTDOA_OD_RATE_FAULT_H

#include "od/attitude/kinematic_fit.h"

/* True, with the cause in `fault`, if a usual mistake explains the field far better than the rates
 * did in `fit`, which is NULL if it failed. */
bool rate_fault_find(const struct kinematic_problem *problem, const struct kinematic_fit *fit,
                     struct error *fault);

#endif
