/* A satellite's attitude from its rate gyros and magnetometers, after Abrashkin and others,
 * "Determining the spacecraft Foton M-4 attitude motion": alignment, strength, and a fit an arc. */
#ifndef GEOTDOA_OD_RECONSTRUCTION_H
#define GEOTDOA_OD_RECONSTRUCTION_H

#include "od/attitude/alignment.h"
#include "od/attitude/kinematic_fit.h"

/* Rates [rad/s] are on the track's clock. `second` may be empty. The names are for messages. */
struct telemetry {
    struct readings rates, first, second;
    const char *rates_name, *first_name, *second_name;
};

struct reconstruction_options {
    double most_shift_s;
    double longest_gap_s;    /* a longer one in the rates ends an arc; NaN for the default */
    double rate_noise_rad_s; /* NaN to find it */
    bool fit_mounting;
};

struct attitude_arc {
    double from_s, to_s;
    struct readings field; /* those of the fit's residuals; borrowed */
    struct rate_curve *curve;
    struct kinematic_fit *fit; /* NULL if the arc was given up */
    struct error failure;      /* and then why */
};

struct reconstruction {
    bool aligned;                /* two magnetometers are in use */
    struct error second_failure; /* why a second one is not; else its text is "" */
    struct alignment alignment;
    struct readings field; /* as the first would read it; borrowed from it unless `aligned` */
    struct strength_fit strength;
    size_t arc_count;
    struct attitude_arc *arcs;
};

/* Fails unless at least one arc is fitted. Rates that the track does not cover are not used, nor is
 * a second magnetometer without its `alignment`. */
struct reconstruction *reconstruction_create(const struct telemetry *telemetry,
                                             const struct track *track,
                                             const struct reconstruction_options *options,
                                             const struct alignment *alignment,
                                             struct error *error);
void reconstruction_destroy(struct reconstruction **reconstruction);

#endif
