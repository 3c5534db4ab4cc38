#include "od/earth/eop_file.h"

#include <erfam.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "core/base/array.h"
#include "core/text/number.h"
#include "core/text/text_reader.h"

/* Columns count from 1, as in the IERS's readme.finals2000A. */
struct field {
    const char *name;
    size_t first, last;
    double limit;
};

enum { MJD, POLE_X, POLE_Y, UT1, FIELDS, DATE_COLUMNS = 15, LONGEST_GAP_DAYS = 10 };

static const struct field fields[FIELDS] = {
    [MJD] = {"the modified Julian date", 8, 15, 99999},
    [POLE_X] = {"the pole's x", 19, 27, 2},
    [POLE_Y] = {"the pole's y", 38, 46, 2},
    [UT1] = {"UT1-UTC", 59, 68, 1.5},
};

static bool read_field(const struct text_line *line, const struct field *field, double *value)
{
    if (line->length < field->last)
        return false;
    char text[16] = {0};
    memcpy(text, line->text + field->first - 1, field->last - field->first + 1);
    return number_parse(text + strspn(text, " "), value) && fabs(*value) <= field->limit;
}

/* The file ends with dates that have no values yet. */
static bool has_no_values(const struct text_line *line)
{
    size_t length = line->length;
    while (length > 0 && (line->text[length - 1] == ' ' || line->text[length - 1] == '\t'))
        length--;
    return length <= DATE_COLUMNS;
}

static bool read_row(const struct text_line *line, const struct eop_row *before,
                     struct eop_row *row, struct error *error)
{
    double value[FIELDS];
    for (size_t i = 0; i < FIELDS; i++)
        if (!read_field(line, &fields[i], &value[i]))
            return FAIL(error,
                        "columns %zu to %zu do not hold %s, as in the IERS's finals2000A.all",
                        fields[i].first, fields[i].last, fields[i].name);
    double day = floor(value[MJD]);
    *row = (struct eop_row){{(int32_t)day - UTC_MJD_OF_DAY_0, (value[MJD] - day) * UTC_DAY_S},
                            value[UT1],
                            value[POLE_X] * ERFA_DAS2R,
                            value[POLE_Y] * ERFA_DAS2R};
    if (before &&
        (row->time.day <= before->time.day || row->time.day - before->time.day > LONGEST_GAP_DAYS))
        return FAIL(error, "%s follows %s; the days must be in order, with no long gap",
                    utc_format_day(row->time.day).text, utc_format_day(before->time.day).text);
    return true;
}

static bool read_rows(struct text_reader *reader, const char *path, struct eop_row **rows,
                      size_t *count, struct error *error)
{
    size_t capacity = 0;
    struct text_line line;
    enum read_result result;
    while ((result = text_reader_next(reader, &line, error)) == READ_OK) {
        if (line.text[0] == '#' || has_no_values(&line))
            continue;
        if (!ARRAY_RESERVE(*rows, capacity, *count + 1, error))
            return false;
        struct eop_row *row = *rows + *count;
        if (!read_row(&line, *count ? row - 1 : NULL, row, error))
            return FAIL_AT(error, "%s:%zu", path, line.number);
        ++*count;
    }
    if (result == READ_END && *count < 2)
        return FAIL(error,
                    "%s: fewer than two days of Earth orientation; the IERS's "
                    "finals2000A.all is expected",
                    path);
    return result == READ_END;
}

bool eop_file_read(const char *path, struct eop_row **rows, size_t *count, struct error *error)
{
    *rows = NULL;
    *count = 0;
    struct text_reader *reader = text_reader_open(path, error);
    bool ok = reader && read_rows(reader, path, rows, count, error);
    text_reader_close(&reader);
    if (!ok) {
        free(*rows);
        *rows = NULL;
    }
    return ok;
}
