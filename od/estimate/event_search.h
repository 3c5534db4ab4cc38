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

struct last_fit {
    size_t count; /* of the orbit's parameters and then the measurements' */
    const double *values, *covariance;
    double freedom;
};

/* What the search needs of any kind of measurement. */
struct event_fitter {
    void *context;
    size_t bin_count;
    /* To the same measurements, with the same weights. */
    bool (*fit)(void *context, struct arc_solution *solution, struct error *error);
    /* First screens, sparing what an event may explain, and fits. */
    bool (*scan)(void *context, struct arc_solution *solution, struct event_scan *scan,
                 struct error *error);
    struct last_fit (*last)(const void *context);
    size_t (*bin_after)(const void *context, struct tai time);
    /* How many steps at one bin make a jump. NULL if the scan finds no steps. */
    size_t (*quorum)(const void *context, size_t bin);
};

/* The same, except that the last fit may be of a trial. */
bool event_search_with(const struct event_fitter *fitter, struct arc_solution *solution,
                       struct search_result *result, struct error *error);

#endif
