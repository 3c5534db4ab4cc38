/* Finds an arc's burns and steps in its clocks, from the measurements alone. */
#ifndef GEOTDOA_OD_ESTIMATE_EVENT_SEARCH_H
#define GEOTDOA_OD_ESTIMATE_EVENT_SEARCH_H

#include "od/estimate/arc_solver.h"

struct search_result {
    /* Errors that last for hours, as a variance over that which the stated errors allow. */
    double slow_excess;
    /* The first bin after a gap that several events share, which makes them a jump; or 0. */
    size_t jump_bin;
};

/* `solution` is the solver's last fit, and is so again afterwards, unless there is a jump. */
bool event_search(struct arc_solver *solver, struct arc_solution *solution,
                  struct search_result *result, struct error *error);

#endif
