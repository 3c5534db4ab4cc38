/* First guesses for the plane of a deep-space orbit near the equator.
 *
 * There SDP4's periodic terms move the pole by up to 0.03 degrees, and not as a vector: the size
 * of the tilt and its direction follow different rules. Several sets of mean elements then give
 * much the same plane, and between them lies a false minimum at zero inclination. A fit that only
 * goes downhill from the true plane can end there, tens of kilometres off. */
#ifndef GEOTDOA_OD_ESTIMATE_PLANE_SEARCH_H
#define GEOTDOA_OD_ESTIMATE_PLANE_SEARCH_H

#include "od/sgp4/sgp4.h"

enum { PLANE_SAMPLES = 4, PLANE_GUESSES_MAX = 4 };

/* The orbit's true normal, a unit vector in TEME. */
struct plane_sample {
    double minutes, normal[3];
};

/* `near` with other planes: the best local minima of a grid, best first. None for an orbit that
 * needs no search. Returns their count. */
size_t plane_search(const struct sgp4_elements *near,
                    const struct plane_sample planes[PLANE_SAMPLES],
                    struct sgp4_elements guesses[PLANE_GUESSES_MAX]);

#endif
