/* Builds a page's plots point by point. Like the page, it tells of a failure only at the end. */
#ifndef GEOTDOA_HOST_REPORT_SKETCH_H
#define GEOTDOA_HOST_REPORT_SKETCH_H

#include "host/report/digest/sums.h"
#include "host/report/page/page.h"

enum { SKETCH_SERIES = PLOT_COLOURS, SKETCH_NAME_SIZE = 400 };

/* Two of the colours. */
enum { SKETCH_RED = 8, SKETCH_PALE = 9 };

#define SKETCH_TIME_LABEL "time, UTC"

/* Start with the page alone. */
struct sketch {
    struct page *page;
    bool failed;
    struct error error;
    struct plot_series series[SKETCH_SERIES];
    char names[SKETCH_SERIES][SKETCH_NAME_SIZE];
    size_t series_count;
    double *x, *y, *sigma;
    size_t count, x_capacity, y_capacity, sigma_capacity;
    struct plot_mark *marks;
    size_t mark_count, mark_capacity;
};

void sketch_release(struct sketch *sketch);

/* A cleared array to free(), or NULL after a failure. */
void *sketch_array(struct sketch *sketch, size_t count, size_t item_size);

/* Starts a series, which has no name until it is given one. */
void sketch_series(struct sketch *sketch, enum plot_style style, size_t colour);
void sketch_name(struct sketch *sketch, const char *format, ...) PRINTF_LIKE(2, 3);
/* Unless this is called, each point has its own x. */
void sketch_even(struct sketch *sketch, double x_first, double x_step);
void sketch_point(struct sketch *sketch, double x, double y);
void sketch_point_with_bar(struct sketch *sketch, double x, double y, double sigma);
/* The lowest and highest point of a cell. */
void sketch_extremes(struct sketch *sketch, const struct extremes *extremes);
/* The label is borrowed until the plot is drawn. */
void sketch_mark(struct sketch *sketch, struct plot_mark mark);
/* The median y of the last series. */
double sketch_median(struct sketch *sketch);
/* A fixed axis that just holds every y so far. */
struct plot_axis sketch_reach(const struct sketch *sketch);
/* Lowers the last series. */
void sketch_subtract(struct sketch *sketch, double zero);

/* Writes `plot` with the series and marks so far, unless they have no point, and starts anew. */
void sketch_draw(struct sketch *sketch, struct plot plot);
/* The same, but a few wild points do not set the scale: the caption counts those left off it. */
void sketch_draw_bulk(struct sketch *sketch, struct plot plot);

#endif
