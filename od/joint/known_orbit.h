/* An operator's orbit, held against the satellite's own window. */
#ifndef GEOTDOA_OD_JOINT_KNOWN_ORBIT_H
#define GEOTDOA_OD_JOINT_KNOWN_ORBIT_H

#include "od/joint/clock_grid.h"
#include "od/source/source.h"

/* Zeroed, it is empty. */
struct known_orbit {
    struct known_day {
        enum { KNOWN_ABSENT, KNOWN_BELIEVED, KNOWN_REFUTED } verdict;
        double miss_m;        /* about how far it is off, but for a shift that all days share */
        double *residuals_ns; /* from it, less the stations' offsets */
    } days[WINDOW_DAYS_MAX];
    /* What it adds to the biases' combination that looks like longitude, which only other
     * satellites and the biases' prior can check. The sigma is infinite if no day is believed. */
    struct station_offset shift;
    double ns_per_m; /* of that combination */
    double error_ns; /* what its sigma does to one station's arrivals */
    /* Of its eccentricity and its plane: the stated one, and what the measurements leave open. */
    double sigmas_m[2];
};

/* Release `known` even after a failure. */
bool known_orbit_judge(struct known_orbit *known, const struct window *window,
                       struct source *source, double sigma_m, struct error *error);
void known_orbit_release(struct known_orbit *known);

/* Adds the wander of the believed days, unless the orbit is too rough to show it. */
bool known_orbit_shows_wander(const struct known_orbit *known, const struct window *window);
void known_orbit_add_wander(const struct known_orbit *known, const struct window *window,
                            size_t satellite, struct clock_grid *clocks);

#endif
