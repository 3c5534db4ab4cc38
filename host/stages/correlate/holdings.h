/* What the stations' archives hold, day by day, and what each day's TDOA depends on. */
#ifndef GEOTDOA_HOST_STAGES_CORRELATE_HOLDINGS_H
#define GEOTDOA_HOST_STAGES_CORRELATE_HOLDINGS_H

#include "core/archive/inventory.h"
#include "host/results/manifest.h"
#include "host/stages/correlate/sources.h"

struct holdings {
    const struct job *job;
    bool only_looks;
    struct holdings_station *stations;
    struct day_set days; /* of any shard, that have a frame or a skipped file in the job's span */
    struct skipped_list undated;
    struct manifest settings;
};

/* Counts the undated skips in `tally`, and fills the job's `recordings`. `holdings` starts zeroed,
 * and is released after a failure too. */
bool holdings_take(struct holdings *holdings, const struct job *job, struct tally *tally,
                   struct error *error);
void holdings_release(struct holdings *holdings);

/* About how many frames the day has. */
double holdings_frames(const struct holdings *holdings, int32_t day);
/* Opens the archives for `count` rising days alone, as sources_open does. */
bool holdings_open(struct holdings *holdings, const int32_t days[], size_t count,
                   struct sources *sources, struct error *error);

/* Only the stations that recorded on the day count, so a new one puts no earlier day out of date.
 */
void holdings_list_inputs(const struct holdings *holdings, int32_t day, struct manifest *manifest);
/* For a day that no archive holds, those of every station. */
void holdings_list_delays(const struct holdings *holdings, int32_t day, struct manifest *manifest);

/* For each day that has recordings, a stamp that changes with any of them. Starts zeroed. */
struct day_stamps {
    struct utc_span span;
    struct day_set days;
    uint64_t *stamps; /* NULL until they are listed */
};

/* Fills the job's `recordings`, unless they are of its span already. It says nothing, and keeps no
 * inventory. */
bool day_stamps_take(const struct job *job, struct error *error);
uint64_t day_stamps_at(const struct day_stamps *stamps, int32_t day);
void day_stamps_release(struct day_stamps *stamps);

#endif
