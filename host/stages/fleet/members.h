/* The histories of all of a fleet's satellites, open at once. A lone satellite is a fleet of one.
 */
#ifndef GEOTDOA_HOST_STAGES_FLEET_MEMBERS_H
#define GEOTDOA_HOST_STAGES_FLEET_MEMBERS_H

#include "host/results/satellite_job.h"
#include "host/stages/orbit/history.h"
#include "host/stages/orbit/input_table.h"

struct member {
    struct satellite_job own; /* its job is silent */
    const struct notes *notes;
    struct orbit_setup setup; /* its history is NULL if the satellite can take no part */
};

struct members {
    struct member *all; /* by the place in the fleet */
    size_t count;
};

/* Brings their summaries up to date, those of satellites that the job is not for too. `input` is as
 * for stage_orbit. What keeps a satellite out is left for its own stage to tell. Close them even
 * after a failure. */
bool members_open(struct members *members, const struct job *job, const struct input_table *input,
                  struct error *error);
void members_close(struct members *members);

/* Whether it has a window at the midnight that begins `day`. */
bool member_has_window(const struct member *member, int32_t day);
/* Adds what that window depends on, as one line. */
void member_list_window(const struct members *members, size_t place, int32_t day,
                        struct manifest *manifest);

#endif
