/* The stages. Each says through the notes how much each filter removed. One that finds nothing
 * usable fails with ERROR_FAILED and says why, unless it is a shard that has no day to do. */
#ifndef GEOTDOA_HOST_STAGES_STAGES_H
#define GEOTDOA_HOST_STAGES_STAGES_H

#include "host/results/job.h"

struct input_table;

bool stage_correlate(const struct job *job, struct stage_summary *summary, struct error *error);
/* In its place where there are no archives: puts the present delay_m into tdoa/. */
bool stage_retime(const struct job *job, struct error *error);
bool stage_average(const struct job *job, struct stage_summary *summary, struct error *error);
bool stage_locate(const struct job *job, struct stage_summary *summary, struct error *error);
/* What a fleet's orbits have in common, and what known orbits add. It takes the whole job, and goes
 * before stage_orbit, with the same `input`. With nothing to do it succeeds. */
bool stage_joint(const struct job *job, const struct input_table *input, struct error *error);
/* `input` is a table to fit instead of averages/, or NULL. */
bool stage_orbit(const struct job *job, const struct input_table *input,
                 struct stage_summary *summary, struct error *error);

/* These take the whole fleet's job, after its orbits. With nothing to do they succeed. */
bool stage_separations(const struct job *job, struct error *error);
bool stage_approaches(const struct job *job, struct error *error);

#endif
