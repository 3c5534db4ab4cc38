/* What a fleet's satellites have in common in the window of one midnight, as state/ keeps it. The
 * fleet has a table of the biases and of what known orbits show, and each shared slot one of its
 * own, in the folder of its first satellite. */
#ifndef GEOTDOA_HOST_STAGES_ORBIT_CLOCKS_FILE_H
#define GEOTDOA_HOST_STAGES_ORBIT_CLOCKS_FILE_H

#include "host/stages/orbit/setup.h"
#include "od/joint/biases.h"
#include "od/joint/clock_grid.h"

#define FLEET_CLOCKS_FOLDER "state/clocks"
#define SLOT_CLOCKS_FOLDER "state/slot"

/* The arrays go by the place in the fleet. */
struct common_clocks {
    struct clock_grid clocks;
    /* The fleet's: */
    struct fleet_biases biases;
    double longitude_sigmas_ns[LIMIT_SATELLITES]; /* for the first of each slot; else 0 */
    double known_sigmas_m[2];                     /* of the orbits that `clocks` rest on; else 0 */
    /* A slot's: */
    bool leads[LIMIT_SATELLITES];
    double wanders_ns[LIMIT_SATELLITES][WINDOW_DAYS_MAX]; /* of the leaders, as in struct refit */
};

/* Empty ones, for the midnight that begins `day`. */
struct common_clocks *common_clocks_create(const struct orbit_setup *setup, int32_t day,
                                           struct error *error);
void common_clocks_destroy(struct common_clocks **common);

void common_clocks_write(FILE *stream, const struct common_clocks *common);
/* Into empty ones. A file that is missing holds nothing. */
bool common_clocks_read(const char *path, struct common_clocks *common, struct error *error);

#endif
