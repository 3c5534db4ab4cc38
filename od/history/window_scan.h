/* How much each event would lower a window's chi-square, to first order and without solving again.
 * That amount is its fall, and its price is the least fall that is significant. */
#ifndef GEOTDOA_OD_HISTORY_WINDOW_SCAN_H
#define GEOTDOA_OD_HISTORY_WINDOW_SCAN_H

#include "od/history/window.h"

enum { EVENT_STEPS_MAX = 4 };

/* One burn, a pair of them along the track, or a step. Few stations may leave open whose step it
 * is. Each that fits about as well then gets one, whose sigma is the size that it alone would need.
 */
struct window_event {
    double fall, price;
    size_t burn_count, step_count;
    struct history_burn burns[2];
    struct history_step steps[EVENT_STEPS_MAX];
};

double window_scan_price(const struct history_burn *burn);

/* These go by the window's normal equations as last set. Each replaces `best` by any event whose
 * fall passes its price by more. The first tries only the times within `span_s`. */
bool window_scan_burns(const struct window *window, const double span_s[2],
                       struct window_event *best, struct error *error);
bool window_scan_steps(const struct window *window, struct window_event *best, struct error *error);

/* The burns at the probes of `day` and its neighbours that the measurements allow. Their offsets
 * are of the `count` terms, among which is that day's state at its start. */
bool window_scan_unseen(const struct window *window, size_t day, const struct term terms[],
                        size_t count, struct unseen_burns *unseen, struct error *error);

#endif
