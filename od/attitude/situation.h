/* What follows from the attitude and the orbit: angles, sunlight and the acceleration on board. */
#ifndef GEOTDOA_OD_SITUATION_H
#define GEOTDOA_OD_SITUATION_H

#include "od/attitude/quaternion.h"
#include "od/attitude/track.h"

/* Vectors are in body axes, from the centre of mass. */
struct body {
    double axis[3]; /* not 0 */
    double point_m[3];
    double cd_area_over_mass_m2_kg;
};

struct body_motion {
    struct quaternion attitude; /* turns body axes into TEME */
    double rate_rad_s[3], change_rad_s2[3];
};

struct situation {
    double sun_rad;   /* from the axis to the Sun */
    double plane_rad; /* of the axis above the orbit's plane, towards r x v */
    /* Yaw about z, then pitch about y, then roll about x turn the orbital frame into the body's.
     * That frame has z to the Earth's centre and y against r x v. */
    double roll_rad, pitch_rad, yaw_rad;
    double sunlight;
    /* Of a free particle at rest at the point, against the body; in body axes. */
    double acceleration_m_s2[3];
};

struct situation situation_at(const struct track *track, double time_s, const struct body *body,
                              const struct body_motion *motion);

/* While any of the Sun is hidden, and while all of it is (NaN if never). An eclipse that reaches
 * past the span is cut there. */
struct eclipse {
    double from_s, to_s, umbra_from_s, umbra_to_s;
    bool cut;
};

/* Finds the first eclipse of the span, if there is one of 5 s or more. */
bool situation_next_eclipse(const struct track *track, double from_s, double to_s,
                            struct eclipse *eclipse);

#endif
