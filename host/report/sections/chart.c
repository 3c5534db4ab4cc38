#include "host/report/sections/chart.h"

#include <assert.h>
#include <gsl/gsl_statistics_double.h>
#include <math.h>
#include <stdarg.h>
#include <stdlib.h>

#include "core/base/array.h"

/* A point is wild if it lies this many times the range of the middle 90% beyond that range. */
static const double WILD_RANGES = 5, TAIL_SHARE = 0.05;

void sketch_release(struct sketch *sketch)
{
    free(sketch->x);
    free(sketch->y);
    free(sketch->sigma);
    free(sketch->marks);
}

void *sketch_array(struct sketch *sketch, size_t count, size_t item_size)
{
    void *array = array_create(count, item_size, &sketch->error);
    sketch->failed |= !array;
    return array;
}

static struct plot_series *last_series(struct sketch *sketch)
{
    assert(sketch->series_count > 0);
    return &sketch->series[sketch->series_count - 1];
}

void sketch_series(struct sketch *sketch, enum plot_style style, size_t colour)
{
    assert(sketch->series_count < SKETCH_SERIES);
    sketch->series[sketch->series_count++] = (struct plot_series){.style = style, .colour = colour};
}

void sketch_name(struct sketch *sketch, const char *format, ...)
{
    struct plot_series *series = last_series(sketch);
    char *name = sketch->names[series - sketch->series];
    va_list list;
    va_start(list, format);
    vsnprintf(name, SKETCH_NAME_SIZE, format, list);
    va_end(list);
    series->name = name;
}

void sketch_even(struct sketch *sketch, double x_first, double x_step)
{
    last_series(sketch)->x_first = x_first;
    last_series(sketch)->x_step = x_step;
}

void sketch_point_with_bar(struct sketch *sketch, double x, double y, double sigma)
{
    size_t at = sketch->count;
    if (!ARRAY_RESERVE(sketch->x, sketch->x_capacity, at + 1, &sketch->error) ||
        !ARRAY_RESERVE(sketch->y, sketch->y_capacity, at + 1, &sketch->error) ||
        !ARRAY_RESERVE(sketch->sigma, sketch->sigma_capacity, at + 1, &sketch->error)) {
        sketch->failed = true;
        return;
    }
    sketch->x[at] = x;
    sketch->y[at] = y;
    sketch->sigma[at] = sigma;
    sketch->count++;
    last_series(sketch)->count++;
}

void sketch_point(struct sketch *sketch, double x, double y)
{
    sketch_point_with_bar(sketch, x, y, NAN);
}

void sketch_extremes(struct sketch *sketch, const struct extremes *extremes)
{
    if (extremes->count == 0)
        return;
    bool rising = extremes->low_s <= extremes->high_s;
    sketch_point(sketch, fmin(extremes->low_s, extremes->high_s),
                 rising ? extremes->low : extremes->high);
    if (extremes->high != extremes->low)
        sketch_point(sketch, fmax(extremes->low_s, extremes->high_s),
                     rising ? extremes->high : extremes->low);
}

void sketch_mark(struct sketch *sketch, struct plot_mark mark)
{
    if (ARRAY_RESERVE(sketch->marks, sketch->mark_capacity, sketch->mark_count + 1, &sketch->error))
        sketch->marks[sketch->mark_count++] = mark;
    else
        sketch->failed = true;
}

/* The finite y from point `first` on, to free(). */
static double *copy_known(struct sketch *sketch, size_t first, size_t *count)
{
    double *known = sketch_array(sketch, sketch->count - first, sizeof *known);
    *count = 0;
    for (size_t i = first; known && i < sketch->count; i++)
        if (isfinite(sketch->y[i]))
            known[(*count)++] = sketch->y[i];
    return known;
}

double sketch_median(struct sketch *sketch)
{
    size_t count;
    double *known = copy_known(sketch, sketch->count - last_series(sketch)->count, &count);
    double median = count ? gsl_stats_median(known, 1, count) : NAN;
    free(known);
    return median;
}

static struct plot_axis axis_about(double low, double high)
{
    double margin = 0.05 * (high - low);
    return (struct plot_axis){.low = low - margin, .high = high + margin, .fixed = true};
}

struct plot_axis sketch_reach(const struct sketch *sketch)
{
    double low = NAN, high = NAN;
    for (size_t i = 0; i < sketch->count; i++) {
        low = fmin(low, sketch->y[i]);
        high = fmax(high, sketch->y[i]);
    }
    return axis_about(low, high);
}

void sketch_subtract(struct sketch *sketch, double zero)
{
    for (size_t i = sketch->count - last_series(sketch)->count; i < sketch->count; i++)
        sketch->y[i] -= zero;
}

static bool any_shows(const double values[], size_t count, enum plot_scale scale)
{
    for (size_t i = 0; i < count; i++)
        if (isfinite(values[i]) && (scale != PLOT_LOG || values[i] > 0))
            return true;
    return false;
}

void sketch_draw(struct sketch *sketch, struct plot plot)
{
    if (any_shows(sketch->y, sketch->count, plot.y.scale)) {
        for (size_t n = 0, at = 0; n < sketch->series_count; at += sketch->series[n++].count) {
            struct plot_series *series = &sketch->series[n];
            series->x = series->x_step > 0 ? NULL : sketch->x + at;
            series->y = sketch->y + at;
            series->sigma = any_shows(sketch->sigma + at, series->count, PLOT_LINEAR)
                                ? sketch->sigma + at
                                : NULL;
        }
        plot.series = sketch->series;
        plot.series_count = sketch->series_count;
        plot.marks = sketch->marks;
        plot.mark_count = sketch->mark_count;
        page_plot(sketch->page, &plot);
    }
    sketch->series_count = sketch->count = sketch->mark_count = 0;
}

void sketch_draw_bulk(struct sketch *sketch, struct plot plot)
{
    size_t count, wild = 0;
    double *known = copy_known(sketch, 0, &count), low = INFINITY, high = -INFINITY;
    if (count > 0) {
        size_t tail = (size_t)(TAIL_SHARE * (double)count);
        double from = gsl_stats_select(known, 1, count, tail);
        double to = gsl_stats_select(known, 1, count, count - 1 - tail);
        for (size_t i = 0; to > from && i < count; i++) {
            if (fmax(from - known[i], known[i] - to) > WILD_RANGES * (to - from)) {
                wild++;
            } else {
                low = fmin(low, known[i]);
                high = fmax(high, known[i]);
            }
        }
    }
    free(known);
    char caption[1024];
    if (wild) {
        struct plot_axis bulk = axis_about(low, high);
        bulk.label = plot.y.label;
        plot.y = bulk;
        snprintf(caption, sizeof caption, "%s Off the scale: %zu of %zu points.", plot.caption,
                 wild, count);
        plot.caption = caption;
    }
    sketch_draw(sketch, plot);
}
