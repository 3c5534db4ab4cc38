/* What the satellite did between two segments of a window, from the orbits on the two sides. */
#ifndef GEOTDOA_OD_HISTORY_WINDOW_GAP_H
#define GEOTDOA_OD_HISTORY_WINDOW_GAP_H

#include "od/history/window.h"

enum gap_verdict { GAP_FREE_FLIGHT, GAP_ONE_BURN, GAP_UNEXPLAINED };

/* The last point before day `after` of the window, and the first of that day. */
void window_gap_span(const struct window *window, size_t after, struct tai span[2]);
/* That day starts a segment, and is not the window's first. Sets `burn` for GAP_ONE_BURN. */
bool window_gap_explain(const struct window *window, size_t after, enum gap_verdict *verdict,
                        struct known_burn *burn, struct error *error);

#endif
