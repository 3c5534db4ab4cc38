#include "od/fixes/fix_velocities.h"

#include <gsl/gsl_statistics_double.h>
#include <stdio.h>

#include "core/base/array.h"
#include "core/geo/vec3.h"

enum { MOST_SAMPLES = 256 };

/* Another reading of the numbers must fit this many times better to be believed. */
static const double clearly = 5;
static const double most_miss_m_s = 20;

/* Earth-fixed. */
struct velocity_pair {
    double given[3], fitted[3];
    double carried[3]; /* what the Earth's turning adds in an inertial frame */
};

static double median_miss(const struct velocity_pair pairs[], size_t count, double scale,
                          double carried)
{
    double misses[MOST_SAMPLES], expected[3];
    for (size_t i = 0; i < count; i++) {
        vec3_scale(scale, pairs[i].fitted, expected);
        vec3_add_scaled(expected, carried, pairs[i].carried, expected);
        misses[i] = vec3_distance(pairs[i].given, expected);
    }
    return gsl_stats_median(misses, 1, count);
}

static double median_scale(const struct velocity_pair pairs[], size_t count)
{
    double scales[MOST_SAMPLES];
    for (size_t i = 0; i < count; i++)
        scales[i] = vec3_dot(pairs[i].given, pairs[i].fitted) /
                    (vec3_dot(pairs[i].fitted, pairs[i].fitted) + 1e-30);
    return gsl_stats_median(scales, 1, count);
}

static void blame_unit(double scale, struct fix_speed_unit read_in, char fault[FIX_REMARK_SIZE])
{
    static const struct fix_speed_unit units[] = {
        {"km/s", 1000}, {"m/s", 1},     {"km/h", 1 / 3.6}, {"ft/s", 0.3048},
        {"dm/s", 0.1},  {"cm/s", 0.01}, {"mm/s", 0.001}};
    snprintf(fault, FIX_REMARK_SIZE, "they are %.4g times what the positions give in %s", scale,
             read_in.name);
    for (size_t i = 0; i < ARRAY_LENGTH(units); i++)
        if (fabs(scale * units[i].size_m_s / read_in.size_m_s - 1) < 0.04)
            snprintf(fault, FIX_REMARK_SIZE, "they are in %s, and must be in %s", units[i].name,
                     read_in.name);
}

bool fix_velocities_agree(struct fixes fixes, const struct trajectory *trajectory,
                          struct fix_speed_unit read_in, char fault[FIX_REMARK_SIZE])
{
    size_t given = 0, count = 0;
    for (size_t i = 0; i < fixes.count; i++)
        given += fixes.all[i].has_velocity;
    struct velocity_pair pairs[MOST_SAMPLES];
    for (size_t i = 0, seen = 0; i < fixes.count; i++) {
        const struct fix *fix = &fixes.all[i];
        if (!fix->has_velocity || seen++ % (given / MOST_SAMPLES + 1) != 0)
            continue;
        struct rotation to_itrf = trajectory_to_itrf(trajectory, fix->time);
        struct velocity_pair *pair = &pairs[count++];
        double measured[6], computed[6];
        rotation_apply_state(&to_itrf, fix->state, measured);
        trajectory_state_itrf(trajectory, fix->time, computed);
        vec3_scale(1, measured + 3, pair->given);
        vec3_scale(1, computed + 3, pair->fitted);
        vec3_cross(to_itrf.spin_rad_s, fix->state, pair->carried);
        rotation_apply(&to_itrf, pair->carried, pair->carried);
    }
    fault[0] = '\0';
    if (count == 0)
        return false;
    double miss_m_s = median_miss(pairs, count, 1, 0), scale = median_scale(pairs, count);
    if (median_miss(pairs, count, 0, 0) < 1e-9)
        snprintf(fault, FIX_REMARK_SIZE, "they are zero");
    else if (miss_m_s > clearly * median_miss(pairs, count, 1, 1))
        snprintf(fault, FIX_REMARK_SIZE,
                 "they are inertial, and must be relative to the turning Earth");
    else if (fabs(scale - 1) > 0.5 && miss_m_s > clearly * median_miss(pairs, count, scale, 0))
        blame_unit(scale, read_in, fault);
    else if (miss_m_s > most_miss_m_s)
        snprintf(fault, FIX_REMARK_SIZE, "they miss the positions' orbit by %.0f m/s", miss_m_s);
    return fault[0] == '\0';
}
