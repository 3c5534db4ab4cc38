/* The latest positions and orbit, as the results folder has them. */
#ifndef GEOTDOA_HOST_SERVICE_MONITOR_RESULTS_H
#define GEOTDOA_HOST_SERVICE_MONITOR_RESULTS_H

#include "core/base/notes.h"
#include "host/report/digest/day_track.h"
#include "host/results/approach_rows.h"

enum { TRACK_POINTS = 288, POSITION_STEP_S = UTC_DAY_S / TRACK_POINTS };

struct position {
    struct utc time;
    double itrf_m[3], sigma_m[3];
};

/* Zeroed, it is empty. */
struct results {
    /* A ring with the last position of each step; the newest is at (position_count - 1). */
    struct position track[TRACK_POINTS];
    size_t position_count;
    struct latest_orbit {
        bool known, good;
        struct utc epoch;
        double sigma_rtn_m[3], residual_rms_ns;
        struct track_point mean; /* NaN without the day's OEM */
    } orbit;
    struct approach_rows approaches; /* the predicted ones; to free() */
    /* Of the files as they were last read; 0 for none. */
    uint64_t positions_mark, orbit_mark, approaches_mark, plots_mark;
};

/* Reads what has changed, and says whether anything has. Warns once of a table it cannot read. */
bool results_refresh(struct results *results, const char *out_dir, const char *eop,
                     const struct notes *notes);
/* The same for a fleet's folder. New approaches are a new array, and the old one is left for the
 * caller to free. Those of a table that cannot be read stay. */
bool results_refresh_fleet(struct results *results, const char *fleet_dir,
                           const struct notes *notes);
/* `age` counts back from the newest. NULL past the oldest, or a day before the newest. */
const struct position *results_position(const struct results *results, size_t age);

#endif
