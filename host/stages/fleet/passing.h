/* The closest approaches of a fleet's satellites on one day. */
#ifndef GEOTDOA_HOST_STAGES_FLEET_PASSING_H
#define GEOTDOA_HOST_STAGES_FLEET_PASSING_H

#include "host/results/job.h"
#include "host/stages/fleet/member_orbit.h"
#include "host/stages/orbit/results_source.h"
#include "od/formats/cdm.h"

struct passing {
    const struct network *members[2]; /* in the fleet's order */
    struct cdm cdm;
    bool predicted; /* it is later than the last measurement of either */
};

/* Zeroed, it is empty; free(all) releases it. */
struct passings {
    struct passing *all;
    size_t count, capacity;
    bool incomplete; /* an orbit could not be read, of which the notes have heard */
};

/* Each minimum of a pair's distance that is under orbit.approach_km, in order of time. It reads the
 * days before and after too. Both arrays have an item for each satellite. That of `reaches` is
 * zeroed if it has no orbit. `predictions` start as NULL, and are opened as they are needed; the
 * caller keeps them for its next day, and closes them. */
bool passings_find(const struct job *job, const struct earth *earth,
                   const struct results_reach reaches[], struct member_orbit *predictions[],
                   int32_t day, struct passings *passings, struct error *error);

#endif
