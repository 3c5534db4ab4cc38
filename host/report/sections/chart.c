#include "host/report/sections/chart.h"

#include <assert.h>
#include <gsl/gsl_statistics_double.h>
#include <math.h>
#include <stdarg.h>
#include <stdlib.h>

#include "core/base/array.h"
#include "host/report/page/markup.h"

/* A point is wild if it lies this many times the range of the middle 90% beyond that range. */
static const double WILD_RANGES = 5, TAIL_SHARE = 0.05;

void chart_release(struct chart *chart)
{
    free(chart->x);
    free(chart->y);
    free(chart->sigma);
    free(chart->time);
    free(chart->marks);
}

void *chart_array(struct chart *chart, size_t count, size_t item_size)
{
    void *array = array_create(count, item_size, &chart->error);
    chart->failed |= !array;
    return array;
}

static struct plot_series *last_series(struct chart *chart)
{
    assert(chart->series_count > 0);
    return &chart->series[chart->series_count - 1];
}

void chart_series(struct chart *chart, enum plot_style style, size_t colour)
{
    assert(chart->series_count < CHART_SERIES);
    chart->series[chart->series_count++] = (struct plot_series){.style = style, .colour = colour};
}

void chart_name(struct chart *chart, const char *format, ...)
{
    struct plot_series *series = last_series(chart);
    char *name = chart->names[series - chart->series];
    va_list list;
    va_start(list, format);
    vsnprintf(name, CHART_NAME_SIZE, format, list);
    va_end(list);
    series->name = name;
}

void chart_even(struct chart *chart, double x_first, double x_step)
{
    last_series(chart)->x_first = x_first;
    last_series(chart)->x_step = x_step;
}

static void add_point(struct chart *chart, double x, double y, double sigma, double time_s)
{
    size_t at = chart->count;
    if (!ARRAY_RESERVE(chart->x, chart->x_capacity, at + 1, &chart->error) ||
        !ARRAY_RESERVE(chart->y, chart->y_capacity, at + 1, &chart->error) ||
        !ARRAY_RESERVE(chart->time, chart->time_capacity, at + 1, &chart->error) ||
        !ARRAY_RESERVE(chart->sigma, chart->sigma_capacity, at + 1, &chart->error)) {
        chart->failed = true;
        return;
    }
    chart->x[at] = x;
    chart->y[at] = y;
    chart->sigma[at] = sigma;
    chart->time[at] = time_s;
    chart->count++;
    last_series(chart)->count++;
}

void chart_point(struct chart *chart, double x, double y)
{
    add_point(chart, x, y, NAN, NAN);
}

void chart_point_with_bar(struct chart *chart, double x, double y, double sigma)
{
    add_point(chart, x, y, sigma, NAN);
}

void chart_point_at_time(struct chart *chart, double x, double y, double time_s)
{
    add_point(chart, x, y, NAN, time_s);
}

void chart_extremes(struct chart *chart, const struct extremes *extremes)
{
    if (extremes->count == 0)
        return;
    bool rising = extremes->low_s <= extremes->high_s;
    chart_point(chart, fmin(extremes->low_s, extremes->high_s),
                rising ? extremes->low : extremes->high);
    if (extremes->high != extremes->low)
        chart_point(chart, fmax(extremes->low_s, extremes->high_s),
                    rising ? extremes->high : extremes->low);
}

void chart_mark(struct chart *chart, struct plot_mark mark)
{
    if (ARRAY_RESERVE(chart->marks, chart->mark_capacity, chart->mark_count + 1, &chart->error))
        chart->marks[chart->mark_count++] = mark;
    else
        chart->failed = true;
}

/* The finite y from point `first` on, to free(). */
static double *copy_known(struct chart *chart, size_t first, size_t *count)
{
    double *known = chart_array(chart, chart->count - first, sizeof *known);
    *count = 0;
    for (size_t i = first; known && i < chart->count; i++)
        if (isfinite(chart->y[i]))
            known[(*count)++] = chart->y[i];
    return known;
}

double chart_median(struct chart *chart)
{
    size_t count;
    double *known = copy_known(chart, chart->count - last_series(chart)->count, &count);
    double median = count ? gsl_stats_median(known, 1, count) : NAN;
    free(known);
    return median;
}

static struct plot_axis axis_about(double low, double high)
{
    double margin = 0.05 * (high - low);
    return (struct plot_axis){.low = low - margin, .high = high + margin, .fixed = true};
}

struct plot_axis chart_reach(const struct chart *chart)
{
    double low = NAN, high = NAN;
    for (size_t i = 0; i < chart->count; i++) {
        low = fmin(low, chart->y[i]);
        high = fmax(high, chart->y[i]);
    }
    return axis_about(low, high);
}

void chart_subtract(struct chart *chart, double zero)
{
    for (size_t i = chart->count - last_series(chart)->count; i < chart->count; i++)
        chart->y[i] -= zero;
    last_series(chart)->zero = zero;
}

static bool any_shows(const double values[], size_t count, enum plot_scale scale)
{
    for (size_t i = 0; i < count; i++)
        if (isfinite(values[i]) && (scale != PLOT_LOG || values[i] > 0))
            return true;
    return false;
}

static void put_json(const struct plot *plot, FILE *out)
{
    fputc(',', out);
    markup_put_json(plot->title, out);
    fputs(":{\"caption\":", out);
    markup_put_json(plot->caption, out);
    fputs(",\"figure\":", out);
    plot_write(plot, out);
    fputc('}', out);
}

void chart_draw(struct chart *chart, struct plot plot)
{
    if (any_shows(chart->y, chart->count, plot.y.scale)) {
        for (size_t n = 0, at = 0; n < chart->series_count; at += chart->series[n++].count) {
            struct plot_series *series = &chart->series[n];
            series->x = series->x_step > 0 ? NULL : chart->x + at;
            series->y = chart->y + at;
            series->time =
                any_shows(chart->time + at, series->count, PLOT_TIME) ? chart->time + at : NULL;
            series->sigma =
                any_shows(chart->sigma + at, series->count, PLOT_LINEAR) ? chart->sigma + at : NULL;
        }
        plot.series = chart->series;
        plot.series_count = chart->series_count;
        plot.marks = chart->marks;
        plot.mark_count = chart->mark_count;
        if (chart->page)
            page_plot(chart->page, &plot);
        else
            put_json(&plot, chart->json);
    }
    chart->series_count = chart->count = chart->mark_count = 0;
}

void chart_draw_bulk(struct chart *chart, struct plot plot)
{
    size_t count, wild = 0;
    double *known = copy_known(chart, 0, &count), low = INFINITY, high = -INFINITY;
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
        snprintf(caption, sizeof caption,
                 "%s Off the scale: %zu of %zu points, which a zoom shows.", plot.caption, wild,
                 count);
        plot.caption = caption;
    }
    chart_draw(chart, plot);
}
