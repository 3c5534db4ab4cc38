/* One day of TDOA: select, fit, and write or remove its files. */
#ifndef GEOTDOA_HOST_STAGES_ORBIT_DAY_FIT_H
#define GEOTDOA_HOST_STAGES_ORBIT_DAY_FIT_H

#include "host/stages/orbit/daily.h"
#include "host/stages/orbit/selection.h"

struct day_outcome {
    enum day_verdict verdict;
    uint64_t rows[ROW_FATES];
};

/* As the `fit` of struct daily_orbits. */
bool day_fit(const struct orbit_setup *setup, int32_t day, struct day_outcome *outcome,
             struct error *error);

#endif
