/* The latest positions and orbit, as the results folder has them. */
#ifndef GEOTDOA_HOST_SERVICE_MONITOR_RESULTS_H
#define GEOTDOA_HOST_SERVICE_MONITOR_RESULTS_H

#include "core/base/notes.h"
#include "host/report/digest/day_track.h"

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
    uint64_t positions_mark, orbit_mark; /* of the files as they were last read */
};

/* Reads what has changed, and says whether anything has. Warns once of a table it cannot read. */
bool results_refresh(struct results *results, const char *out_dir, const char *eop,
                     const struct notes *notes);
/* `age` counts back from the newest. NULL past the oldest, or a day before the newest. */
const struct position *results_position(const struct results *results, size_t age);

#endif
