/* Whether fixes' velocities belong to the orbit that their positions give. */
#ifndef GEOTDOA_OD_FIX_VELOCITIES_H
#define GEOTDOA_OD_FIX_VELOCITIES_H

#include "od/fixes/fix.h"
#include "od/motion/trajectory.h"

enum { FIX_REMARK_SIZE = 200 };

/* False if there are none, with an empty `fault`, or if they do not, which `fault` then explains.
 */
bool fix_velocities_agree(struct fixes fixes, const struct trajectory *trajectory,
                          struct fix_speed_unit read_in, char fault[FIX_REMARK_SIZE]);

#endif
