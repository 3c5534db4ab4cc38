#include "od/attitude/igrf_table.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "core/table/csv_row.h"
#include "core/text/number.h"
#include "core/text/text.h"
#include "core/text/text_reader.h"
#include "core/text/typed_number.h"

enum { LABELS = 3 }; /* g or h, degree and order */

static const double forecast_years = 5, most_nt = 1e6;

struct reading {
    struct igrf_table *table;
    struct csv_row row;
    char delimiter; /* 0 before the header */
    bool seen[IGRF_TERMS][2];
};

static bool read_number(const char *cell, double least, double most, double *value,
                        struct error *error)
{
    if (!number_parse(cell, value) && !typed_number_parse(cell, ',', value))
        return FAIL(error, "\"%s\" is not a number", cell);
    return (*value >= least && *value <= most) ||
           FAIL(error, "%s is not between %g and %g", cell, least, most);
}

static bool cut(struct reading *reading, char *text, struct error *error)
{
    struct csv_row *row = &reading->row;
    if (!csv_row_cut(row, text, reading->delimiter, error))
        return false;
    while (row->count && !*row->cells[row->count - 1])
        row->count--;
    return true;
}

static bool read_header(struct reading *reading, char *text, struct error *error)
{
    const char *start = text + (*text == '"');
    if (strncasecmp(start, "g/h", 3) != 0)
        return true;
    reading->delimiter = ' ';
    const char *mark = strpbrk(start, ",;");
    if (mark && (size_t)(mark - start) < strcspn(start, "nN"))
        reading->delimiter = *mark;
    if (!cut(reading, text, error))
        return false;
    struct igrf_table *table = reading->table;
    if (reading->row.count < LABELS + 2 || reading->row.count > LABELS + IGRF_EPOCHS_MAX)
        return FAIL(error, "the header needs 1 to %d epochs, and then the secular variation",
                    IGRF_EPOCHS_MAX - 1);
    size_t last = reading->row.count - LABELS - 1;
    for (size_t i = 0; i < last; i++)
        if (!read_number(reading->row.cells[LABELS + i], i ? table->year[i - 1] + 0.01 : 0, 9999,
                         &table->year[i], error))
            return false;
    double year;
    if (number_parse(reading->row.cells[LABELS + last], &year))
        return FAIL(error, "the last column is an epoch, and not the secular variation");
    table->year[last] = table->year[last - 1] + forecast_years;
    table->epoch_count = last + 1;
    return true;
}

static bool read_term(struct reading *reading, char *text, struct error *error)
{
    struct igrf_table *table = reading->table;
    if (!cut(reading, text, error))
        return false;
    if (!reading->row.count)
        return true;
    char **cells = reading->row.cells;
    if (reading->row.count != LABELS + table->epoch_count)
        return FAIL(error, "%zu cells under a header of %zu", reading->row.count,
                    LABELS + table->epoch_count);
    bool is_h = strcasecmp(cells[0], "h") == 0;
    if (!is_h && strcasecmp(cells[0], "g") != 0)
        return FAIL(error, "the row starts with \"%s\", and not with g or h", cells[0]);
    double n, m;
    if (!read_number(cells[1], 1, IGRF_DEGREE, &n, error) ||
        !read_number(cells[2], is_h, n, &m, error))
        return false;
    if (n != floor(n) || m != floor(m))
        return FAIL(error, "degree and order must be whole numbers");
    size_t at = (size_t)(n * (n + 1) / 2 + m), last = table->epoch_count - 1;
    if (reading->seen[at][is_h])
        return FAIL(error, "%s %g %g is given twice", cells[0], n, m);
    reading->seen[at][is_h] = true;
    table->degree = (int)fmax(table->degree, n);
    for (size_t i = 0; i <= last; i++)
        if (!read_number(cells[LABELS + i], -most_nt, most_nt, &table->terms_nt[i][at][is_h],
                         error))
            return false;
    double *end_nt = &table->terms_nt[last][at][is_h];
    *end_nt = table->terms_nt[last - 1][at][is_h] + forecast_years * *end_nt;
    return true;
}

static bool check_whole(const struct reading *reading, const char *path, struct error *error)
{
    if (!reading->table->degree)
        return FAIL(error,
                    "%s is not IGRF's table, such as igrf14coeffs.txt: it lacks the line "
                    "\"g/h n m 1900.0 ...\" or the rows below it",
                    path);
    for (int n = 1, at = 1; n <= reading->table->degree; n++)
        for (int m = 0; m <= n; m++, at++)
            if (!reading->seen[at][0] || (m && !reading->seen[at][1]))
                return FAIL(error, "%s lacks the row %s %d %d; is it cut short?", path,
                            reading->seen[at][0] ? "h" : "g", n, m);
    return true;
}

static bool read_line(void *context, struct text_line *line, struct error *error)
{
    struct reading *reading = context;
    char *text = text_trim(line->text);
    return *text == '#' || (reading->delimiter ? read_term : read_header)(reading, text, error);
}

bool igrf_table_read(const char *path, struct igrf_table *table, struct error *error)
{
    struct reading reading = {.table = table};
    bool ok = text_reader_each(path, read_line, &reading, error);
    free(reading.row.cells);
    return ok && check_whole(&reading, path, error);
}
