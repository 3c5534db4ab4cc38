/* The Earth's tesseral harmonics in SDP4, for orbits of one or two revolutions a day. */
#ifndef GEOTDOA_OD_RESONANCE_H
#define GEOTDOA_OD_RESONANCE_H

#include <stddef.h>

#include "od/sgp4/mean_orbit.h"

enum { RESONANCE_TERMS_MAX = 10 };

/* The resonant longitude is the anomaly, plus `perigees` times the perigee, plus `revolutions`
 * times the node's east longitude. */
struct resonance {
    size_t count; /* 0 for an orbit that is not resonant */
    /* Each adds amplitude sin(perigees perigee + longitudes longitude - phase) to dn/dt. */
    struct resonance_term {
        double amplitude;
        int perigees, longitudes;
        double phase;
    } terms[RESONANCE_TERMS_MAX];
    int revolutions, perigees;
    double sidereal_angle, longitude, motion, perigee; /* at the epoch */
    double drift;                                      /* the longitude's rate less the motion */
    double perigee_rate;
};

/* `sidereal_angle` is Greenwich's at the epoch. */
void resonance_prepare(const struct mean_orbit *at_epoch, const struct angle_rates *zonal,
                       const struct angle_rates *lunisolar, double sidereal_angle,
                       struct resonance *resonance);
/* Replaces the motion and the anomaly of `orbit`, which has its secular terms. */
void resonance_apply(const struct resonance *resonance, double minutes, struct mean_orbit *orbit);

#endif
