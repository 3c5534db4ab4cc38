/* The pull of the Sun and the Moon in SDP4, averaged over the satellite's revolution. */
#ifndef GEOTDOA_OD_LUNISOLAR_H
#define GEOTDOA_OD_LUNISOLAR_H

#include "od/sgp4/mean_orbit.h"

/* What a body changes. The last two stay regular at zero inclination. */
enum pulled {
    PULLED_ECCENTRICITY,
    PULLED_INCLINATION,
    PULLED_ANOMALY,
    PULLED_APSE, /* the perigee, plus the node times the inclination's cosine */
    PULLED_TILT, /* the node times the inclination's sine */
    PULLED_COUNT,
};

struct lunisolar {
    struct body_terms {
        double anomaly_at_epoch, motion, eccentricity; /* of the body's own orbit */
        /* With f the body's true anomaly: */
        double by_cos_2f[PULLED_COUNT], by_sin_2f[PULLED_COUNT], by_sin_f[PULLED_COUNT];
    } bodies[2];
    double eccentricity_rate, inclination_rate;
    struct angle_rates rates;
};

/* `days` is the epoch, from noon of 31 December 1899. */
void lunisolar_prepare(const struct mean_orbit *at_epoch, double days, struct lunisolar *terms);
void lunisolar_add_secular(const struct lunisolar *terms, double minutes, struct mean_orbit *orbit);
/* May leave the inclination negative. */
void lunisolar_add_periodic(const struct lunisolar *terms, double minutes,
                            struct mean_orbit *orbit);

#endif
