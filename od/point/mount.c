#include "od/point/mount.h"

#include <math.h>

/* Short enough that the azimuth moves under half a turn, even past the zenith. */
static const double sweep_step_s = 10;

/* How far the azimuth goes to each side of the pass's first. */
static bool measure_sweep(struct observer *observer, const struct pass *pass, double *left_deg,
                          double *right_deg, struct error *error)
{
    double length_s = utc_difference_s(pass->set.time, pass->rise.time), swept_deg = 0;
    struct look look = pass->rise;
    *left_deg = *right_deg = 0;
    for (int64_t step = 1; (double)(step - 1) * sweep_step_s < length_s; step++) {
        double before_deg = look.azimuth_deg;
        struct utc time = utc_add_s(pass->rise.time, fmin(length_s, (double)step * sweep_step_s));
        if (!observer_look(observer, time, &look, error))
            return false;
        swept_deg += remainder(look.azimuth_deg - before_deg, 360);
        *left_deg = fmin(*left_deg, swept_deg);
        *right_deg = fmax(*right_deg, swept_deg);
    }
    return true;
}

/* `degrees` with the whole turns that bring it nearest to `near` within the bounds, or NaN. */
static double turned_within(double degrees, double near, double least, double most)
{
    double fewest = ceil((least - degrees) / 360), furthest = floor((most - degrees) / 360);
    if (fewest > furthest)
        return NAN;
    return degrees + 360 * fmax(fewest, fmin(furthest, round((near - degrees) / 360)));
}

bool mount_plan(const struct mount *mount, struct observer *observer, const struct pass *pass,
                double near_deg, struct mount_course *course, struct error *error)
{
    double left_deg, right_deg, start_deg = pass->rise.azimuth_deg - mount->zero_deg;
    if (!measure_sweep(observer, pass, &left_deg, &right_deg, error))
        return false;
    double lowest_deg = fmax(0, fmin(pass->rise.elevation_deg, pass->set.elevation_deg));
    bool can_flip = mount->most.elevation_deg >= 180 - lowest_deg;
    for (int flip = 0; flip <= can_flip; flip++) {
        *course = (struct mount_course){flip, true,
                                        turned_within(start_deg + 180 * flip, near_deg,
                                                      mount->least.azimuth_deg - left_deg,
                                                      mount->most.azimuth_deg - right_deg)};
        if (!isnan(course->azimuth_deg))
            return true;
    }
    *course = (struct mount_course){false, false, near_deg};
    return true;
}

bool mount_follow(const struct mount *mount, struct mount_course *course, const struct look *look,
                  struct mount_angles *angles)
{
    const struct mount_angles *least = &mount->least, *most = &mount->most;
    double bearing_deg = look->azimuth_deg - mount->zero_deg + (course->flipped ? 180 : 0);
    double height_deg = course->flipped ? 180 - look->elevation_deg : look->elevation_deg;
    angles->elevation_deg = fmax(least->elevation_deg, fmin(most->elevation_deg, height_deg));
    angles->azimuth_deg =
        turned_within(bearing_deg, course->azimuth_deg, least->azimuth_deg, most->azimuth_deg);
    bool reached = !isnan(angles->azimuth_deg);
    if (!reached)
        angles->azimuth_deg = fabs(remainder(bearing_deg - least->azimuth_deg, 360)) <
                                      fabs(remainder(bearing_deg - most->azimuth_deg, 360))
                                  ? least->azimuth_deg
                                  : most->azimuth_deg;
    course->azimuth_deg = angles->azimuth_deg;
    return reached && angles->elevation_deg == height_deg;
}
