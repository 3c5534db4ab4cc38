/* A satellite's window with what the rest of its fleet, or its known orbit, adds to it. That comes
 * from the tables of clocks_file.h, which stage_joint has made. */
#ifndef GEOTDOA_HOST_STAGES_ORBIT_JOINT_WINDOW_H
#define GEOTDOA_HOST_STAGES_ORBIT_JOINT_WINDOW_H

#include "host/results/checksum.h"
#include "host/stages/orbit/setup.h"
#include "od/history/window_result.h"
#include "od/joint/refit.h"

/* For a satellite's network, or a whole one. */
bool joint_is_wanted(const struct network *network);

/* Start with both windows the lone one, which is borrowed and may be changed. */
struct joint_window {
    struct window *whole; /* gives the whole error, with what all satellites share */
    struct window *fine;  /* gives the orbit, and in a slot the satellite's own error */
    struct window *lone;
    struct refit *calibrated, *in_slot;
    double known_sigmas_m[2]; /* as in struct known_orbit; 0 without one */
    struct checksum slot;     /* of the slot's clocks */
};

/* The first takes in the fleet's table, and the second then the slot's. Their midnight begins
 * `day`. Release `joint` even after a failure. */
bool joint_window_calibrate(struct joint_window *joint, const struct orbit_setup *setup,
                            int32_t day, struct error *error);
bool joint_window_refine(struct joint_window *joint, const struct orbit_setup *setup, int32_t day,
                         struct error *error);
/* Warns if the satellite's delays on `day` are not those of its slot. */
void joint_window_tell(const struct joint_window *joint, const struct orbit_setup *setup,
                       int32_t day);
void joint_window_release(struct joint_window *joint);
/* Adds the two tables. */
void joint_window_list(const struct orbit_setup *setup, int32_t day, struct manifest *manifest);

/* As window_day and window_latest. */
bool joint_window_day(struct joint_window *joint, size_t day, const struct midnight *start,
                      struct tdoa_fit *fit, struct error *error);
bool joint_window_latest(struct joint_window *joint, struct tai from, struct tai epoch,
                         struct tdoa_fit *fit, struct error *error);

#endif
