/* The Earth's flattening in SGP4: Brouwer's theory, cut to the terms that the model keeps. */
#ifndef GEOTDOA_OD_ZONAL_H
#define GEOTDOA_OD_ZONAL_H

#include <stdbool.h>

#include "od/sgp4/mean_orbit.h"

/* Brouwer's mean motion for an orbit whose `motion` is Kozai's, as in a TLE. */
double zonal_brouwer_motion(const struct mean_orbit *kozai);
/* That of the anomaly includes the mean motion. */
struct angle_rates zonal_secular_rates(const struct mean_orbit *orbit);
/* Adds the periodic terms and gives the TEME state, in radii and radii a minute. False if they
 * leave no ellipse. */
bool zonal_osculate(const struct mean_orbit *orbit, double state[6]);

#endif
