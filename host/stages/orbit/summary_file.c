/* A line is a word and its numbers, with commas between. Times are in seconds from the day's start.
 */
#include "host/stages/orbit/summary_file.h"

#include <string.h>

#include <math.h>

#include "core/base/array.h"
#include "core/text/number.h"
#include "core/text/text_reader.h"

enum { FORMAT = 1, NUMBERS_MAX = 1 + 3 * BURN_PARAMETERS };
enum kind { HEAD, ORBIT, IONOSPHERE, BURN, STEP, JUMP, OFFSET, POINT, ARRIVAL, OUTLIER, KINDS };

static const struct {
    const char *word;
    size_t count;
} kinds[KINDS] = {
    {"summary", 6},    {"orbit", ORBIT_PARAMETERS},
    {"ionosphere", 8}, {"burn", NUMBERS_MAX},
    {"step", 5},       {"jump", 1},
    {"offset", 2},     {"point", 1},
    {"arrival", 3},    {"outlier", 1},
};

static void write_line(FILE *stream, enum kind kind, const double numbers[], size_t count)
{
    fputs(kinds[kind].word, stream);
    for (size_t k = 0; k < count; k++)
        fprintf(stream, ",%.17g", numbers[k]);
    fputc('\n', stream);
}

#define WRITE_LINE(stream, kind, ...)                                                              \
    write_line(stream, kind, (double[]){__VA_ARGS__}, ARRAY_LENGTH(((double[]){__VA_ARGS__})))

void summary_file_write(FILE *stream, const struct summary *summary)
{
    const struct tdoa_arc *points = &summary->points;
    const struct ionosphere *air = &points->ionosphere;
    WRITE_LINE(stream, HEAD, FORMAT, summary->is_short, summary->arc_s[0], summary->arc_s[1],
               summary->excess, summary->sigma_m);
    write_line(stream, ORBIT, summary->values, ORBIT_PARAMETERS);
    if (air->pattern_count > 0)
        WRITE_LINE(stream, IONOSPHERE, air->local_ns, air->vertical_ns, air->north[0],
                   air->north[1], air->north[2], air->east[0], air->east[1], air->east[2]);
    for (size_t i = 0; i < summary->burn_count; i++) {
        double numbers[NUMBERS_MAX] = {summary->burns[i].found};
        memcpy(numbers + 1, summary->burns[i].parameters, sizeof summary->burns[i].parameters);
        write_line(stream, BURN, numbers, NUMBERS_MAX);
    }
    for (size_t i = 0; i < summary->step_count; i++) {
        const struct history_step *step = &summary->steps[i];
        WRITE_LINE(stream, STEP, tai_difference_s(step->time, summary->from), (double)step->station,
                   step->size_ns, step->sigma_ns, step->expected);
    }
    for (size_t i = 0; i < summary->jump_count; i++)
        WRITE_LINE(stream, JUMP, summary->jumps_s[i]);
    for (size_t s = 0; s < points->station_count; s++)
        if (!isnan(summary->offsets_ns[s]))
            WRITE_LINE(stream, OFFSET, (double)s, summary->offsets_ns[s]);
    for (size_t b = 0; b < points->bin_count; b++) {
        const struct arrival_bin *bin = &points->bins[b];
        WRITE_LINE(stream, POINT, tai_difference_s(bin->time, summary->from));
        for (size_t i = bin->first; i < bin->first + bin->count; i++)
            WRITE_LINE(stream, ARRIVAL, points->arrivals[i].station, points->arrivals[i].delay_ns,
                       points->arrivals[i].variance_ns2);
    }
    for (size_t i = 0; i < summary->outlier_count; i++)
        WRITE_LINE(stream, OUTLIER, (double)summary->outliers[i]);
}

struct reading {
    struct summary *summary;
    size_t bin_capacity, arrival_capacity, outlier_capacity;
};

/* KINDS if the line is none of them. */
static enum kind split(char *text, double numbers[NUMBERS_MAX])
{
    const char *word = strsep(&text, ",");
    enum kind kind = 0;
    while (kind < KINDS && strcmp(word, kinds[kind].word) != 0)
        kind++;
    for (size_t k = 0; kind < KINDS && k < kinds[kind].count; k++)
        if (!text || !number_parse(strsep(&text, ","), &numbers[k]) || fabs(numbers[k]) > 1e15)
            return KINDS;
    return text ? KINDS : kind;
}

static bool is_sound(const struct summary *summary, enum kind kind, const double x[])
{
    const struct tdoa_arc *points = &summary->points;
    switch (kind) {
    case HEAD:
        return x[0] == FORMAT;
    case BURN:
        return summary->burn_count < ORBIT_BURNS_MAX;
    case STEP:
        return summary->step_count < TDOA_STEPS_MAX && x[1] >= 0 &&
               x[1] < (double)points->station_count;
    case JUMP:
        return summary->jump_count < TDOA_JUMPS_MAX;
    case OFFSET:
        return x[0] >= 0 && x[0] < (double)points->station_count;
    case POINT:
        return x[0] >= 0 && x[0] <= tai_difference_s(summary->to, summary->from);
    case ARRIVAL:
        return points->bin_count > 0 && x[0] >= 0 && x[0] < (double)points->station_count &&
               points->bins[points->bin_count - 1].count < points->station_count && x[2] > 0;
    case OUTLIER:
        return x[0] >= 0;
    default:
        return kind != KINDS;
    }
}

static bool take(struct reading *reading, enum kind kind, const double x[], struct error *error)
{
    struct summary *summary = reading->summary;
    struct tdoa_arc *points = &summary->points;
    if (!ARRAY_RESERVE(points->bins, reading->bin_capacity, points->bin_count + 1, error) ||
        !ARRAY_RESERVE(points->arrivals, reading->arrival_capacity, points->arrival_count + 1,
                       error) ||
        !ARRAY_RESERVE(summary->outliers, reading->outlier_capacity, summary->outlier_count + 1,
                       error))
        return false;
    switch (kind) {
    case HEAD:
        summary->is_short = x[1] != 0;
        memcpy(summary->arc_s, x + 2, sizeof summary->arc_s);
        summary->excess = x[4];
        summary->sigma_m = x[5];
        break;
    case ORBIT:
        memcpy(summary->values, x, sizeof summary->values);
        break;
    case IONOSPHERE:
        points->ionosphere = (struct ionosphere){
            IONOSPHERE_PATTERNS, x[0], x[1], {x[2], x[3], x[4]}, {x[5], x[6], x[7]}};
        break;
    case BURN:
        summary->burns[summary->burn_count].found = x[0] != 0;
        memcpy(summary->burns[summary->burn_count++].parameters, x + 1,
               sizeof summary->burns->parameters);
        break;
    case STEP:
        summary->steps[summary->step_count++] = (struct history_step){
            tai_add_s(summary->from, x[0]), (size_t)x[1], x[2], x[3], x[4] != 0};
        break;
    case JUMP:
        summary->jumps_s[summary->jump_count++] = x[0];
        break;
    case OFFSET:
        summary->offsets_ns[(size_t)x[0]] = x[1];
        break;
    case POINT:
        points->bins[points->bin_count++] =
            (struct arrival_bin){tai_add_s(summary->from, x[0]), points->arrival_count, 0};
        break;
    case ARRIVAL:
        points->bins[points->bin_count - 1].count++;
        points->arrivals[points->arrival_count++] =
            (struct arrival){.delay_ns = x[1], .variance_ns2 = x[2], .station = (uint16_t)x[0]};
        break;
    default:
        summary->outliers[summary->outlier_count++] = (size_t)x[0];
    }
    return true;
}

bool summary_file_read(const char *path, bool whole, struct summary *summary, struct error *error)
{
    struct reading reading = {.summary = summary};
    struct text_reader *reader = text_reader_open(path, error);
    struct text_line line;
    bool ok = reader != NULL;
    for (enum read_result result; ok && (whole || summary->points.bin_count == 0) &&
                                  (result = text_reader_next(reader, &line, error)) != READ_END;) {
        double numbers[NUMBERS_MAX] = {0};
        enum kind kind = result == READ_OK ? split(line.text, numbers) : KINDS;
        ok = result == READ_OK &&
             (((kind == HEAD) == (line.number == 1) && is_sound(summary, kind, numbers)) ||
              FAIL(error, "%s:%zu: not a line of a summary of format %d", path, line.number,
                   FORMAT)) &&
             take(&reading, kind, numbers, error);
    }
    text_reader_close(&reader);
    for (size_t b = 0; ok && whole && b < summary->points.bin_count; b++)
        ok = summary->points.bins[b].count >= 2 ||
             FAIL(error, "%s: a point has fewer than two arrivals", path);
    return ok;
}
