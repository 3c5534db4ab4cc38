/* Builds a page's plots point by point. Like the page, it tells of a failure only at the end. */
#ifndef GEOTDOA_HOST_REPORT_CHART_H
#define GEOTDOA_HOST_REPORT_CHART_H

#include "host/report/digest/sums.h"
#include "host/report/page/page.h"

enum { CHART_SERIES = PLOT_COLOURS, CHART_NAME_SIZE = 400 };

/* Two of the colours. */
enum { CHART_RED = 8, CHART_PALE = 9 };

#define CHART_TIME_LABEL "time, UTC"

/* Start with the page alone, or with `json` alone. */
struct chart {
    struct page *page;
    FILE *json; /* within an object, which gets each plot's caption and figure under its title */
    bool failed;
    struct error error;
    struct plot_series series[CHART_SERIES];
    char names[CHART_SERIES][CHART_NAME_SIZE];
    size_t series_count;
    double *x, *y, *sigma, *time;
    size_t count, x_capacity, y_capacity, sigma_capacity, time_capacity;
    struct plot_mark *marks;
    size_t mark_count, mark_capacity;
};

void chart_release(struct chart *chart);

/* A cleared array to free(), or NULL after a failure. */
void *chart_array(struct chart *chart, size_t count, size_t item_size);

/* Starts a series, which has no name until it is given one. */
void chart_series(struct chart *chart, enum plot_style style, size_t colour);
void chart_name(struct chart *chart, const char *format, ...) PRINTF_LIKE(2, 3);
/* Unless this is called, each point has its own x. */
void chart_even(struct chart *chart, double x_first, double x_step);
void chart_point(struct chart *chart, double x, double y);
void chart_point_with_bar(struct chart *chart, double x, double y, double sigma);
/* For a plot whose x is not the time. */
void chart_point_at_time(struct chart *chart, double x, double y, double time_s);
/* The lowest and highest point of a cell. */
void chart_extremes(struct chart *chart, const struct extremes *extremes);
/* The label is borrowed until the plot is drawn. */
void chart_mark(struct chart *chart, struct plot_mark mark);
/* The median y of the last series. */
double chart_median(struct chart *chart);
/* A fixed axis that just holds every y so far. */
struct plot_axis chart_reach(const struct chart *chart);
/* Lowers the last series. */
void chart_subtract(struct chart *chart, double zero);

/* Writes `plot` with the series and marks so far, unless they have no point, and starts anew. */
void chart_draw(struct chart *chart, struct plot plot);
/* The same, but a few wild points do not set the scale: the caption counts those left off it. */
void chart_draw_bulk(struct chart *chart, struct plot plot);

#endif
