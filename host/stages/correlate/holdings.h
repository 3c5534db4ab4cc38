/* What the stations' archives hold, day by day, and what each day's TDOA depends on. */
#ifndef GEOTDOA_HOST_STAGES_CORRELATE_HOLDINGS_H
#define GEOTDOA_HOST_STAGES_CORRELATE_HOLDINGS_H

#include "core/archive/inventory.h"
#include "host/results/recipe.h"
#include "host/stages/correlate/sources.h"

struct supply {
    const struct job *job;
    struct supply_station *stations;
    struct day_set days; /* of any shard, that have a frame or a skipped file in the job's span */
    struct skipped_list undated;
    struct recipe settings;
};

/* Counts the undated skips in `tally`. `supply` starts zeroed, and is released after a failure too.
 */
bool supply_take(struct supply *supply, const struct job *job, struct tally *tally,
                 struct error *error);
void supply_release(struct supply *supply);

/* About how many frames the day has. */
double supply_frames(const struct supply *supply, int32_t day);
/* Opens the archives for `count` rising days alone, as sources_open does. */
bool supply_open(struct supply *supply, const int32_t days[], size_t count, struct sources *sources,
                 struct error *error);

/* Only the stations that recorded on the day count, so a new one puts no earlier day out of date.
 */
void supply_list_inputs(const struct supply *supply, int32_t day, struct recipe *recipe);
/* For a day that no archive holds, those of every station. */
void supply_list_delays(const struct supply *supply, int32_t day, struct recipe *recipe);

#endif
