/* A satellite's window fitted again, with the same events, to points that the common clocks have
 * been taken out of. What is left of the wander is the satellite's own, and is measured day by day.
 */
#ifndef GEOTDOA_OD_JOINT_REFIT_H
#define GEOTDOA_OD_JOINT_REFIT_H

#include "od/joint/clock_grid.h"

enum refit_role {
    REFIT_CALIBRATED, /* the clocks are from known orbits, and hold only the wander */
    /* In these they are from a slot's satellites, and hold the biases and the ionosphere too. */
    REFIT_LEADING, /* it is one of those satellites */
    REFIT_FOLLOWING,
};

struct refit {
    enum refit_role role;
    const struct window *lone;
    struct window *window;
    struct tdoa_fit_options options;
    struct summary days[WINDOW_DAYS_MAX];
    double *first_ns[WINDOW_DAYS_MAX]; /* in a slot, the residuals that it started with */
    /* Its own, as last measured. Those of a leader must be what the clocks were weighed by. */
    double wanders_ns[WINDOW_DAYS_MAX];
    /* Its points then have the weights that they have in the clocks. With any others, each round
     * would push the whole slot a little further. */
    bool takes_turns;
    bool is_solved, is_settled;
};

/* `lone` has the points as they were measured, and is borrowed. `start` is that window, or a solved
 * refit of it, and gives up its trajectories. In a slot the satellite's biases are its
 * transponder's, of `transponder_sigma_ns`.
 */
struct refit *refit_create(enum refit_role role, const struct window *lone, struct window *start,
                           double transponder_sigma_ns, struct error *error);
void refit_destroy(struct refit **refit);

bool refit_solve(struct refit *refit, const struct clock_grid *clocks, struct error *error);

/* Of one that is solved in a slot, against the slot's clocks. */
struct own_delay {
    double excess;  /* of its delays' variance over the transponder's; 1 unless that is clear */
    size_t station; /* whose delay would best explain it */
    double size_ns;
};
struct own_delay refit_own_delay(const struct refit *refit);

/* Fits the slot's clocks and its leading satellites in turn, and leaves the clocks in `clocks`.
 * A satellite whose fit fails is destroyed, and the others go on. One whose delays are unlike
 * those of two others is made to follow. */
bool refit_slot(struct refit *refits[], size_t count, struct clock_grid *clocks,
                struct error *error);

#endif
