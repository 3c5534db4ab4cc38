/* The accelerations of a satellite in free flight, and their partial derivatives. */
#ifndef GEOTDOA_OD_FORCES_H
#define GEOTDOA_OD_FORCES_H

#include "od/earth/sky.h"
#include "od/motion/gravity.h"

/* The numbers in the forces that a fit can estimate. At 0 each one's force is off. */
enum force_parameter {
    FORCE_PRESSURE, /* Cr A/m [m2/kg] of a sphere in sunlight */
    /* Empirical terms, for a satellite that is no sphere. The first two are in the same unit, and
     * push at right angles to the sunlight: in the orbit's plane, and towards its normal. */
    FORCE_SIDEWAYS,
    FORCE_NORTH,
    FORCE_ALONG_TRACK, /* a constant acceleration [m/s2] */
    FORCE_PARAMETERS,
    /* In air, drag takes the places of the empirical terms. Its Cd A/m [m2/kg] is the first, plus
     * the others times the two cosines of struct air, which mend the size and place of the bulge.
     */
    FORCE_DRAG = FORCE_SIDEWAYS,
    FORCE_DRAG_APEX,
    FORCE_DRAG_EAST,
};

struct forces {
    const struct gravity_field *gravity;
    bool sun_and_moon; /* their attraction */
    double parameter[FORCE_PARAMETERS];
    bool in_air;
};

/* An orbit that comes below this height is a low one: drag and the finer gravity field count. */
#define FORCES_LOW_HEIGHT_M 1500e3

/* The prior of an empirical term: about a tenth of the usual solar pressure. */
static inline double forces_empirical_sigma(int parameter)
{
    return parameter == FORCE_ALONG_TRACK ? 1e-8 : 0.003;
}

/* Gravity 8x8, Sun, Moon and solar pressure. */
struct forces forces_standard(double cr_area_over_mass_m2_kg);

/* EME2000. The gradient leaves out the harmonics past J2 and the change of solar pressure with
 * position, which together are below 1e-6 of it at geostationary height, and 1e-3 in a
 * low orbit. */
struct acceleration {
    double total_m_s2[3];
    double by_position[3][3];
    double by_parameter[FORCE_PARAMETERS][3];
};

/* `gravity` was made from `forces->gravity`. */
struct acceleration forces_evaluate(const struct forces *forces, struct gravity *gravity,
                                    const struct sky_view *sky, const double state[6]);
/* The longest integration step from `state`, of up to `step_rad` along the orbit, that resolves the
 * gravity field and the shadow's edge. */
double forces_step_s(const struct forces *forces, const struct sky_view *sky, const double state[6],
                     double step_rad);

#endif
