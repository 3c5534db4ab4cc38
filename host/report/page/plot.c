#include "host/report/page/plot.h"

#include <math.h>

#include "core/text/number.h"
#include "host/report/page/markup.h"

enum { SPREAD_DIGITS = 6, HEAT_DIGITS = 4, MOST_DECIMALS = 9 };

static void put_number(const char *key, double value, FILE *out)
{
    char text[NUMBER_TEXT_SIZE + 1] = "null";
    if (isfinite(value))
        *number_put_exact(text, value) = '\0';
    fprintf(out, ",\"%s\":%s", key, text);
}

static void put_text(const char *key, const char *text, FILE *out)
{
    if (!text)
        return;
    fprintf(out, ",\"%s\":", key);
    markup_put_json(text, out);
}

/* Those that keep `digits` digits of the values' spread, or -1 if the values need an exponent. */
static int decimals_for(const double values[], size_t count, int digits)
{
    double low = INFINITY, high = -INFINITY;
    for (size_t i = 0; i < count; i++) {
        if (isfinite(values[i])) {
            low = fmin(low, values[i]);
            high = fmax(high, values[i]);
        }
    }
    if (!(high > low) || fmax(-low, high) > 1e12)
        return -1;
    double decimals = fmax(0, digits - 1 - floor(log10(high - low)));
    return decimals > MOST_DECIMALS ? -1 : (int)decimals;
}

static void put_fixed(double value, int decimals, FILE *out)
{
    char text[NUMBER_TEXT_SIZE];
    char *end = number_put_fixed(text, value, decimals);
    while (decimals && end[-1] == '0')
        end--;
    if (end[-1] == '.')
        end--;
    fwrite(text, 1, (size_t)(end - text), out);
}

static void put_values(const char *key, const double values[], size_t count, enum plot_scale scale,
                       int digits, FILE *out)
{
    int decimals = decimals_for(values, count, digits);
    fprintf(out, ",\"%s\":[", key);
    for (size_t i = 0; i < count; i++) {
        if (i)
            fputc(',', out);
        if (!isfinite(values[i]))
            fputs("null", out);
        else if (scale == PLOT_LOG)
            fprintf(out, "%.*g", digits - 1, values[i]);
        else if (decimals < 0)
            fprintf(out, "%.13g", values[i]);
        else
            put_fixed(values[i], decimals, out);
    }
    fputc(']', out);
}

static void put_axis(const char *key, const struct plot_axis *axis, const char *const names[],
                     size_t count, FILE *out)
{
    fprintf(out, "\"%s\":{\"label\":", key);
    markup_put_json(axis->label ? axis->label : "", out);
    if (axis->scale != PLOT_LINEAR)
        fputs(axis->scale == PLOT_TIME ? ",\"time\":true" : ",\"log\":true", out);
    if (names) {
        fputs(",\"names\":[", out);
        for (size_t i = 0; i < count; i++) {
            fputs(i ? "," : "", out);
            markup_put_json(names[i], out);
        }
        fputc(']', out);
    } else if (isfinite(axis->high - axis->low) && axis->high != axis->low) {
        fprintf(out, ",\"including\":[%.15g,%.15g]%s", axis->low, axis->high,
                axis->fixed ? ",\"fixed\":true" : "");
    }
    fputc('}', out);
}

static void put_series(const struct plot *plot, const struct plot_series *series, FILE *out)
{
    static const char *const styles[] = {"line", "dots", "mark", "joined"};
    fprintf(out, "{\"style\":\"%s\",\"colour\":%zu", styles[series->style], series->colour);
    put_text("name", series->name, out);
    if (series->x) {
        put_values("x", series->x, series->count, plot->x.scale, SPREAD_DIGITS, out);
    } else {
        put_number("first", series->x_first, out);
        put_number("step", series->x_step, out);
    }
    put_values("y", series->y, series->count, plot->y.scale, SPREAD_DIGITS, out);
    if (series->zero != 0)
        put_number("zero", series->zero, out);
    if (series->time)
        put_values("time", series->time, series->count, PLOT_TIME, SPREAD_DIGITS, out);
    if (series->sigma)
        put_values("sigma", series->sigma, series->count, PLOT_LOG, HEAT_DIGITS, out);
    fputc('}', out);
}

static void put_mark(const struct plot_mark *mark, FILE *out)
{
    fputs("{\"label\":", out);
    markup_put_json(mark->label ? mark->label : "", out);
    put_text("detail", mark->detail[0] ? mark->detail : NULL, out);
    if (mark->kind != PLOT_AT_Y)
        put_number("x", mark->x, out);
    if (mark->kind != PLOT_AT_X)
        put_number("y", mark->y, out);
    if (mark->kind == PLOT_BOX) {
        put_number("xEnd", mark->x_end, out);
        put_number("yEnd", mark->y_end, out);
    }
    fputc('}', out);
}

static void put_heat(const struct plot_heat *heat, FILE *out)
{
    fprintf(out, ",\"heat\":{\"columns\":%zu,\"rows\":%zu,", heat->columns, heat->rows);
    put_axis("colours", &heat->colours, NULL, 0, out);
    if (heat->alarm_below != 0)
        put_number("alarmBelow", heat->alarm_below, out);
    put_values("values", heat->values, heat->columns * heat->rows, heat->colours.scale, HEAT_DIGITS,
               out);
    fputc('}', out);
}

void plot_write(const struct plot *plot, FILE *out)
{
    const struct plot_heat *heat = plot->heat;
    fputc('{', out);
    put_axis("x", &plot->x, heat ? heat->column_names : NULL, heat ? heat->columns : 0, out);
    fputc(',', out);
    put_axis("y", &plot->y, heat ? heat->row_names : NULL, heat ? heat->rows : 0, out);
    if (plot->height_px > 0)
        put_number("height", plot->height_px, out);
    put_text("wholeLabel", plot->whole_label, out);
    if (plot->same_scale)
        fputs(",\"sameScale\":true", out);
    fputs(",\"series\":[", out);
    for (size_t i = 0; i < plot->series_count; i++) {
        fputs(i ? ",\n" : "\n", out);
        put_series(plot, &plot->series[i], out);
    }
    fputs("],\"marks\":[", out);
    for (size_t i = 0; i < plot->mark_count; i++) {
        fputs(i ? "," : "", out);
        put_mark(&plot->marks[i], out);
    }
    fputc(']', out);
    if (heat && heat->columns && heat->rows)
        put_heat(heat, out);
    fputc('}', out);
}
