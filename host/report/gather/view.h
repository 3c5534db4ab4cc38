/* The days of a span, merged on one grid of time that suits a plot. */
#ifndef GEOTDOA_HOST_REPORT_VIEW_H
#define GEOTDOA_HOST_REPORT_VIEW_H

#include "host/report/digest/days.h"

struct view {
    struct time_grid grid;
    struct sums *tables[SUMS_TABLES];
    struct sums *presence;  /* of each day's first table that has rows */
    struct sums *delays;    /* of each day's averages, or else of its seconds */
    bool any_averages;      /* in `delays` */
    double first_s, last_s; /* of any row; NaN if there is none */
};

/* Cells over `from_s` to `to_s`, as short as the page has room for, and at least `least_step_s`. */
struct time_grid view_grid(const struct topology *topology, double from_s, double to_s,
                           double least_step_s);

/* Release the view even after a failure. */
bool view_make(struct view *view, const struct topology *topology, struct time_grid grid,
               struct error *error);
void view_release(struct view *view);
/* Returns the table that told of the day's presence, or SUMS_TABLES if none has rows. */
enum sums_table view_add(struct view *view, const struct day_digest *digest);

bool view_has_rows(const struct sums *sums);
/* The cells from the first row's to the last's. */
size_t view_first_cell(const struct view *view);
size_t view_cell_count(const struct view *view);
double view_cell_start_s(const struct view *view, size_t cell);

#endif
