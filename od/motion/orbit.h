/* An orbit: a state, the forces on the satellite, and its burns. */
#ifndef GEOTDOA_OD_ORBIT_H
#define GEOTDOA_OD_ORBIT_H

#include "od/motion/forces.h"

enum { ORBIT_BURNS_MAX = 64 };

/* The first two turn with the orbit. RTN is radial, along the track and normal; TNW is along the
 * velocity, inwards and normal. */
enum burn_frame { BURN_RTN, BURN_TNW, BURN_EME2000 };

/* An impulse, or a constant thrust for `duration_s`. */
struct burn {
    struct tai time; /* its middle */
    double duration_s;
    double dv_m_s[3];
    enum burn_frame frame;
};

/* See bridge.h. Zeroed, there is none. */
enum { BRIDGE_TERMS = 6 };
struct bridge {
    struct tai middle;
    double m_s2[BRIDGE_TERMS];
};

/* The state holds the burns before the epoch, but not an impulse at the epoch itself. */
struct orbit {
    struct tai epoch;
    double state[6]; /* EME2000 */
    struct forces forces;
    size_t burn_count;
    struct burn burns[ORBIT_BURNS_MAX]; /* in any order */
    struct bridge bridge;
};

/* An orbit's parameters are its state and those of its forces, then these for each burn. */
enum { ORBIT_PARAMETERS = 6 + FORCE_PARAMETERS };
enum burn_parameter { BURN_DV, BURN_TIME = BURN_DV + 3, BURN_DURATION, BURN_PARAMETERS };
enum { ORBIT_PARAMETERS_MAX = ORBIT_PARAMETERS + BURN_PARAMETERS * ORBIT_BURNS_MAX };

/* A burn that was announced, for the past or the future. */
struct known_burn {
    struct burn burn;
    double sigmas[BURN_PARAMETERS]; /* as in struct parameter */
};

/* Where the parameters of burn `index` begin. */
static inline size_t orbit_burn_parameters(size_t index)
{
    return ORBIT_PARAMETERS + BURN_PARAMETERS * index;
}

static inline size_t orbit_parameter_count(const struct orbit *orbit)
{
    return orbit_burn_parameters(orbit->burn_count);
}

/* As a parameter, a burn's time is in seconds from the epoch. */
void orbit_set_parameters(struct orbit *orbit, const double values[]);

/* The position's sigmas at the epoch, from a covariance of the first `n` parameters. */
void orbit_sigmas_rtn(const struct orbit *orbit, const double covariance[], size_t n,
                      double sigmas_m[3]);
/* Adds to one of them all what is unknown of the Earth's orientation, for an orbit that was
 * fitted to Earth-fixed measurements and so turns with it. */
void orbit_add_orientation_variance(const struct orbit *orbit, const struct earth *earth,
                                    double covariance[]);
/* Adds to it errors in a geosynchronous orbit's eccentricity and plane. They swing by `sigmas_m`
 * along the track and across it, and by half of the first radially. */
void orbit_add_swing_variance(const struct orbit *orbit, const double sigmas_m[2],
                              double covariance[]);
/* So that a file can hold them exactly. */
void orbit_round_burn_times(struct orbit *orbit);

/* The orbit that is at rest at an Earth-fixed position at `epoch`. */
struct orbit orbit_at_rest(const struct earth *earth, struct tai epoch, const double itrf_m[3],
                           struct forces forces);

/* Of the ellipse that touches the orbit at its epoch: the least distance from the centre, and
 * whether that is below FORCES_LOW_HEIGHT_M. */
double orbit_perigee_m(const struct orbit *orbit);
bool orbit_is_low(const struct orbit *orbit);

/* The start of a burn for `side` -1, and its end for 1. */
struct tai burn_edge(const struct burn *burn, int side);
/* From EME2000 to the axes of its dv_m_s, for a satellite in `state`. */
struct rotation burn_axes(const struct burn *burn, const double state[6]);

#endif
