/* A plot described as data, for page_plot. Whatever is left at zero is absent or has its default,
 * and every pointer is borrowed for the call alone. */
#ifndef GEOTDOA_HOST_REPORT_PAGE_PLOT_H
#define GEOTDOA_HOST_REPORT_PAGE_PLOT_H

#include <stdbool.h>
#include <stddef.h>
#include <stdio.h>

enum { PLOT_COLOURS = 10 };

enum plot_scale {
    PLOT_LINEAR,
    PLOT_TIME, /* seconds since 1970 at 86400 a day, shown as UTC */
    PLOT_LOG,  /* values that are not positive are gaps */
};

struct plot_axis {
    const char *label; /* with its unit: "lag, µs" */
    enum plot_scale scale;
    double low, high; /* if they differ, the axis reaches both */
    bool fixed;       /* and goes no further, until it is zoomed */
};

enum plot_style {
    PLOT_LINE,
    PLOT_DOTS,
    PLOT_MARKERS, /* large dots, for a few points */
    PLOT_JOINED,  /* a line through dots */
};

/* Every point is stored and drawn, so thin a series to a few thousand. */
struct plot_series {
    const char *name; /* for the legend; NULL leaves it out of that */
    enum plot_style style;
    size_t colour; /* any number; there are PLOT_COLOURS */
    size_t count;
    const double *x; /* or NULL for x_first, x_first + x_step, ... */
    double x_first, x_step;
    const double *y;     /* a value that is not finite is a gap */
    const double *sigma; /* half the length of each error bar, or NULL */
    const double *time;  /* of each point, as for PLOT_TIME, or NULL */
    double zero;         /* what has been taken from every y */
};

enum plot_mark_kind {
    PLOT_AT_X, /* a dashed line across the plot */
    PLOT_AT_Y,
    PLOT_BOX, /* from (x, y) to (x_end, y_end) */
};

/* The axes reach a box and a line at y; a line at x is drawn only if it falls within them. */
struct plot_mark {
    enum plot_mark_kind kind;
    double x, y, x_end, y_end;
    const char *label; /* left out where it would cover another */
    char detail[128];  /* told to whoever points at a line at x */
};

/* A grid of colours, which fills the plot. Along an axis with names each cell has one, and the rows
 * then run downwards; otherwise the cells divide the axis from `low` to `high` evenly. */
struct plot_heat {
    size_t columns, rows;
    const double *values; /* row after row; blank where not finite */
    const char *const *column_names, *const *row_names;
    struct plot_axis colours; /* linear or log */
    double alarm_below;       /* unless 0, lower values are red */
};

struct plot {
    const char *title;
    const char *caption; /* how to read it */
    bool half;           /* shares its row with the next such plot */
    int height_px;
    bool same_scale; /* a unit is as long in x as in y, as on a map */
    struct plot_axis x, y;
    const char *whole_label; /* of y plus its series' zero, which is read and saved with it */
    const struct plot_series *series;
    size_t series_count;
    const struct plot_mark *marks;
    size_t mark_count;
    const struct plot_heat *heat;
};

/* The JSON that host/report/web/figure.js draws, which is safe within a script element. An array
 * keeps six digits of its spread, or five of each value on a log scale. */
void plot_write(const struct plot *plot, FILE *out);

#endif
