/* The examples, simulated, processed and held against their truth. */
#ifndef GEOTDOA_HOST_SIMULATE_DEMO_H
#define GEOTDOA_HOST_SIMULATE_DEMO_H

#include "host/simulate/simulate.h"

/* These take the folder, the notes and the progress from `job`, and print their findings to
 * `report`. */
bool demo_run(const struct job *job, FILE *report, struct error *error);
bool demo_run_fleet(const struct job *job, FILE *report, struct error *error);

/* Simulates the settings that the two texts make up, and returns those that suit the result. */
struct network *demo_simulate(struct job job, const char *example, const char *more,
                              const struct simulate_options *options, struct error *error);

#endif
