/* From an arc's rows to the measurements of its fit, by the [orbit] settings. */
#ifndef GEOTDOA_HOST_STAGES_ORBIT_SELECTION_H
#define GEOTDOA_HOST_STAGES_ORBIT_SELECTION_H

#include "host/stages/orbit/setup.h"
#include "od/observe/original_model.h"
#include "od/observe/tdoa_arc.h"

enum row_fate {
    ROW_USED,
    ROW_SCATTERED,    /* max_sd_ns */
    ROW_OPEN,         /* does not close with the bin's other baselines */
    ROW_FEW_STATIONS, /* min_stations */
    ROW_OUTLIER,      /* of the fit */
    ROW_FATES,
};

struct selection {
    struct tdoa_arc arc;           /* may be empty */
    struct original_arc baselines; /* the same as rows; empty unless orbit.model is original */
    size_t bin_capacity, arrival_capacity, baseline_capacity;
    struct utc_span span; /* from midnight to midnight, round the arc's bins */
    /* Of the day that the orbit is for: */
    const struct day_rows *day;
    unsigned char *fates; /* a row: enum row_fate */
    size_t first_bin;     /* in the arc */
    int minutes;          /* with a bin in use */
    double hours;         /* from the first such bin to the last */
};

/* `day` is one of the `count` `days`, and is borrowed. Release the result even after a failure. */
bool selection_make(const struct orbit_setup *setup, const struct day_rows days[], size_t count,
                    const struct day_rows *day, struct selection *selection, struct error *error);
void selection_release(struct selection *selection);

/* Leaves out the arc's first `count` bins, which are not all. What it holds of the day is then
 * void. */
void selection_drop_bins(const struct orbit_setup *setup, struct selection *selection,
                         size_t count);
/* Carries the fit's rejections over to the day's rows. */
void selection_mark_outliers(struct selection *selection);

#endif
