/* Earth-centred reference frames, by the IERS 2010 conventions without sub-daily terms.
 * Throughout od/, a state is six doubles: position [m], then velocity [m/s]. */
#ifndef GEOTDOA_OD_AXES_H
#define GEOTDOA_OD_AXES_H

#include "od/earth/earth.h"

/* MOD and TOD have the mean and the true equator and equinox of date. Like TEME they count as at
 * rest: a velocity in them is the inertial one, turned. */
enum axes { AXES_EME2000, AXES_GCRF, AXES_ITRF, AXES_TEME, AXES_MOD, AXES_TOD };

/* From EME2000 to other axes at one instant. */
struct rotation {
    double matrix[3][3];
    double spin_rad_s[3]; /* of the other axes, in EME2000 */
};

/* From the full series, which takes some 50 microseconds; od/earth/sky.h is the quick way. */
struct rotation axes_rotation(const struct earth *earth, enum axes axes, struct tai time);

/* The slow part of the rotation to ITRF: from EME2000 to the celestial intermediate system. */
struct rotation axes_intermediate(struct tai time);
/* The whole of it, and the rotation to TEME, given that part. */
struct rotation axes_itrf(const struct earth *earth, const struct rotation *intermediate,
                          struct tai time);
struct rotation axes_teme(const struct earth *earth, const struct rotation *intermediate,
                          struct tai time);
/* To the radial, along-track and normal directions of an EME2000 state, taken as at rest. */
struct rotation axes_rtn(const double state[6]);

/* The output may be the input. */
void rotation_apply(const struct rotation *rotation, const double eme2000[3], double out[3]);
void rotation_undo(const struct rotation *rotation, const double in[3], double eme2000[3]);
void rotation_apply_state(const struct rotation *rotation, const double eme2000[6], double out[6]);
void rotation_undo_state(const struct rotation *rotation, const double in[6], double eme2000[6]);

#endif
