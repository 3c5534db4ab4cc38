/* The first state is propagated, with the solar pressure that best meets the second. Hermite's
 * cubic takes up what is left, unless that is enough to be a burn. */
#include "od/motion/long_step.h"

#include <string.h>

#include "core/geo/vec3.h"
#include "od/motion/free_flight.h"

enum { PRESSURE = 6 + FORCE_PRESSURE };

/* A little over a quarter of a turn. */
static const double longest_rad = 1.6;
/* A burn that hides in this miss, of the position or of the velocity times the step, leaves an
 * eighth of it in the middle. */
static const double most_miss_m = 12, most_pressure_m2_kg = 0.1;

const char *long_step_make(struct long_step *step, const struct earth *earth,
                           const struct timed_state ends[2])
{
    struct orbit orbit = {.epoch = ends[0].time, .forces = forces_standard(0)};
    memcpy(orbit.state, ends[0].state, sizeof orbit.state);
    double length_s = step->length_s = tai_difference_s(ends[1].time, ends[0].time);
    struct error unflown;
    trajectory_destroy(&step->trajectory);
    if (length_s * free_flight_rate_rad_s(orbit.state) <= longest_rad && !orbit_is_low(&orbit))
        step->trajectory = trajectory_create(earth, &orbit, ends[0].time, ends[1].time,
                                             TRAJECTORY_PARTIALS, &unflown);
    if (!step->trajectory)
        return "are too far apart to interpolate between, or within the Earth";
    double flown[6], partials[ORBIT_PARAMETERS][6], product = 0, square = 0;
    trajectory_state(step->trajectory, ends[1].time, flown);
    trajectory_partials(step->trajectory, ends[1].time, partials);
    for (int k = 0; k < 6; k++) {
        double weighed = partials[PRESSURE][k] * (k < 3 ? 1 : length_s * length_s);
        product += weighed * (ends[1].state[k] - flown[k]);
        square += weighed * partials[PRESSURE][k];
    }
    step->pressure_m2_kg = fmin(fmax(product / square, 0), most_pressure_m2_kg);
    for (int k = 0; k < 6; k++)
        step->miss[k] = ends[1].state[k] - flown[k] - step->pressure_m2_kg * partials[PRESSURE][k];
    return vec3_norm(step->miss) <= most_miss_m &&
                   vec3_norm(step->miss + 3) * length_s <= most_miss_m
               ? NULL
               : "are too far apart to interpolate between, as the forces do not take one to the "
                 "other";
}

void long_step_state(const struct long_step *step, struct tai time, double eme2000[6])
{
    double h = step->length_s, partials[ORBIT_PARAMETERS][6];
    double u = tai_difference_s(time, trajectory_orbit(step->trajectory)->epoch) / h;
    trajectory_state(step->trajectory, time, eme2000);
    trajectory_partials(step->trajectory, time, partials);
    for (int k = 0; k < 3; k++) {
        double square = 3 * step->miss[k] - h * step->miss[3 + k], cube = step->miss[k] - square;
        eme2000[k] += step->pressure_m2_kg * partials[PRESSURE][k] + u * u * (square + u * cube);
        eme2000[3 + k] +=
            step->pressure_m2_kg * partials[PRESSURE][3 + k] + u * (2 * square + 3 * u * cube) / h;
    }
}
