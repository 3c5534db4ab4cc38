/* A thinned day of the example network, simulated, processed and held against its truth. */
#ifndef GEOTDOA_HOST_SIMULATE_DEMO_H
#define GEOTDOA_HOST_SIMULATE_DEMO_H

#include "host/results/job.h"

/* Takes the folder, the notes and the progress from `job`, and prints its findings to `report`. */
bool demo_run(const struct job *job, FILE *report, struct error *error);

#endif
