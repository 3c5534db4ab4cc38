#include "od/point/look.h"

#include "core/geo/vec3.h"
#include "od/plan/dish.h"

bool observer_look(struct observer *observer, struct utc time, struct look *look,
                   struct error *error)
{
    struct tai instant = earth_tai(observer->sky.earth, time);
    double state[6], sight_m[3];
    struct rotation to_itrf;
    if (!observer->source->state(observer->source, instant, state, error) ||
        !sky_window_rotation(&observer->sky, AXES_ITRF, instant, &to_itrf, error))
        return false;
    rotation_apply_state(&to_itrf, state, state);
    struct dish dish = dish_towards(observer->site, state);
    geodesy_to_itrf(observer->site, sight_m);
    vec3_subtract(state, sight_m, sight_m);
    *look = (struct look){time, dish.azimuth_deg, dish.elevation_deg, dish.range_m,
                          vec3_dot(sight_m, state + 3) / dish.range_m};
    return true;
}
