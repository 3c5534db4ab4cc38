/* The files of one day's orbit: its residuals, OPM, OEM, biases and records. Their writer
 * holds the lock of the day's residuals. */
#ifndef GEOTDOA_HOST_STAGES_ORBIT_DAY_RESULTS_H
#define GEOTDOA_HOST_STAGES_ORBIT_DAY_RESULTS_H

#include "host/results/recipe.h"
#include "host/results/tables.h"
#include "host/stages/orbit/selection.h"
#include "od/estimate/tdoa_fit.h"

bool day_results_write(const char *out_dir, const struct orbit_setup *setup,
                       const struct selection *selection, const struct tdoa_fit *fit,
                       bool from_averages, struct error *error);
/* Those that are there. */
bool day_results_remove(const char *out_dir, int32_t day, struct error *error);
/* Adds the files of the day other than its tables of residuals and biases. */
void day_results_list(const struct job *job, int32_t day, struct recipe *recipe);

#endif
