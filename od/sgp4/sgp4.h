/* SGP4 and SDP4, the theory that gives two-line elements their meaning, from the equations of
 *   Hoots, Schumacher and Glover, History of Analytical Orbit Modeling in the U.S. Space
 *   Surveillance System, 2004, appendices A and B; and Spacetrack Report #3, 1980;
 * with the corrections and limits of Vallado, Crawford, Hujsak and Kelso, Revisiting Spacetrack
 * Report #3, 2006 (WGS72, the "improved" mode). */
#ifndef GEOTDOA_OD_SGP4_H
#define GEOTDOA_OD_SGP4_H

#include "core/time/utc.h"
#include "od/sgp4/drag.h"
#include "od/sgp4/lunisolar.h"
#include "od/sgp4/resonance.h"

/* As a TLE holds them. */
struct sgp4_elements {
    struct utc epoch;
    double mean_motion_rev_day, eccentricity;
    double inclination_deg, node_deg, perigee_deg, mean_anomaly_deg;
    double bstar_per_radius;
};

/* The numbers are those of Vallado and others, but for the last. */
enum sgp4_status {
    SGP4_OK = 0,
    SGP4_MEAN_ECCENTRICITY = 1,
    SGP4_MEAN_MOTION = 2,
    SGP4_PERTURBED_ECCENTRICITY = 3,
    SGP4_SEMILATUS_RECTUM = 4,
    SGP4_DECAYED = 6,
    SGP4_RUNAWAY,
};

/* What can be worked out once for a set of elements. Threads may share it. */
struct sgp4 {
    struct mean_orbit at_epoch;
    struct angle_rates zonal;
    struct drag drag;
    bool deep_space; /* a period of 225 minutes or more; only then are the two below set */
    struct lunisolar lunisolar;
    struct resonance resonance;
};

/* Elements that make no orbit show in the status of sgp4_state. */
void sgp4_prepare(const struct sgp4_elements *elements, struct sgp4 *model);
/* The TEME state [m, m/s] at `minutes` from the epoch. In a resonant orbit the cost grows with
 * `minutes`, by a step for each half day. */
enum sgp4_status sgp4_state(const struct sgp4 *model, double minutes, double teme[6]);

/* How far the orbit has been followed, back from its epoch and on. Starts zeroed. */
struct sgp4_life {
    struct {
        double minutes;          /* from the epoch; not negative */
        enum sgp4_status status; /* there */
    } sides[2];
};

/* The first failure between the epoch and `minutes`, if any. sgp4_state alone does not see it:
 * after a decay its series for drag turns round, and gives states again. */
enum sgp4_status sgp4_survive(const struct sgp4 *model, double minutes, struct sgp4_life *life);

const char *sgp4_status_text(enum sgp4_status status);

#endif
