/* From solved windows to the orbits of a history.
 *
 * Each midnight has a window of its own, which settles the state there and the burns near it. A day
 * is then taken from the window of its end, and bridged (od/motion/bridge.h) from its start. Both
 * days at a midnight use the same window, so the history is continuous whoever computes them. */
#ifndef GEOTDOA_OD_HISTORY_WINDOW_RESULT_H
#define GEOTDOA_OD_HISTORY_WINDOW_RESULT_H

#include "od/history/window.h"

/* How a day begins. */
struct midnight {
    bool linked; /* to the day before */
    double state[6];
    struct known_burn burns[ORBIT_BURNS_MAX]; /* within a day of it */
    bool found[ORBIT_BURNS_MAX];
    size_t burn_count;
};

/* `day` is a place in the window. */
bool window_midnight(const struct window *window, size_t day, struct midnight *midnight,
                     struct error *error);

/* The day's orbit at noon, with its burns and those of a short day next to it. `start` is from the
 * window of that midnight. Release `fit` even after a failure; it borrows the summary's gravity. */
bool window_day(struct window *window, size_t day, const struct midnight *start,
                struct tdoa_fit *fit, struct error *error);

/* The orbit of the last day at `epoch`, with the burns since `from`, and those of the options that
 * start after that day. */
bool window_latest(struct window *window, struct tai from, struct tai epoch, struct tdoa_fit *fit,
                   struct error *error);

#endif
