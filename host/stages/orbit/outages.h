/* No short arc sees a clock step while its station is away for a whole day. A small window across
 * the outage measures it, so that the history can carry it on like any other step. */
#ifndef GEOTDOA_HOST_STAGES_ORBIT_OUTAGES_H
#define GEOTDOA_HOST_STAGES_ORBIT_OUTAGES_H

#include "host/stages/orbit/setup.h"
#include "od/history/summary.h"

struct step_list {
    struct history_step *all; /* rising */
    size_t count, capacity;
};

/* All but the first three start zeroed. */
struct outages {
    const struct orbit_setup *setup;
    const struct tdoa_fit_options *options;
    const struct day_set *held; /* the days that have points, up to the one that is passed */
    struct {
        bool heard;
        int32_t day;
        double offset_ns;
    } last[LIMIT_STATIONS];
};

/* Takes the days with points in order, and adds to the steps that are known so far. */
bool outages_pass(struct outages *outages, int32_t day, const struct summary *summary,
                  struct step_list *steps, struct error *error);

#endif
