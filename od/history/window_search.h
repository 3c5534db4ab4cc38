/* The events that show only over many days: small burns, steps in a clock while its station was
 * away, and midnights at which the orbit does not go on. */
#ifndef GEOTDOA_OD_HISTORY_WINDOW_SEARCH_H
#define GEOTDOA_OD_HISTORY_WINDOW_SEARCH_H

#include "od/history/window.h"

/* Solves the window, adds the events that it needs, and drops the found burns that it does not. */
bool window_search(struct window *window, struct error *error);

#endif
