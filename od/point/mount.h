/* How an azimuth-elevation mount with end stops can follow a pass. */
#ifndef GEOTDOA_OD_MOUNT_H
#define GEOTDOA_OD_MOUNT_H

#include "od/point/passes.h"

/* The azimuth may run outside 0 to 360, and the elevation past the zenith. */
struct mount_angles {
    double azimuth_deg, elevation_deg;
};

struct mount {
    struct mount_angles least, most;
    double zero_deg; /* the true azimuth of its own 0 */
};

struct mount_course {
    bool flipped;       /* the antenna lies over backwards, past the zenith */
    bool whole;         /* the pass needs no swing the other way round at a stop */
    double azimuth_deg; /* the mount's, where it last was; the start at first */
};

/* Of the turns that hold the whole pass, the one that starts nearest to `near_deg`; flipped only
 * if there is no other. */
bool mount_plan(const struct mount *mount, struct observer *observer, const struct pass *pass,
                double near_deg, struct mount_course *course, struct error *error);
/* The angles for the next look of the pass. False if they are only the nearest within the stops. */
bool mount_follow(const struct mount *mount, struct mount_course *course, const struct look *look,
                  struct mount_angles *angles);

#endif
