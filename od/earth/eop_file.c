#include "od/earth/eop_file.h"

#include <ctype.h>
#include <erfam.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "core/base/array.h"
#include "core/text/number.h"
#include "core/text/text_reader.h"
#include "od/format/words.h"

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

static bool read_finals(const struct text_line *line, double value[FIELDS], struct error *error)
{
    for (size_t i = 0; i < FIELDS; i++)
        if (!read_field(line, &fields[i], &value[i]))
            return FAIL(error,
                        "columns %zu to %zu do not hold %s, as in the IERS's finals2000A.all",
                        fields[i].first, fields[i].last, fields[i].name);
    return true;
}

/* C04 gives the year, month and day apart. In finals they can touch, and the next has a point. */
static bool is_c04_row(const struct words *words)
{
    double year, month;
    return strlen(words->at[0]) == 4 && number_parse(words->at[0], &year) && year >= 1900 &&
           number_parse(words->at[1], &month) && month <= 12 && !strchr(words->at[2], '.');
}

/* The 20 series has the hour between the date and the modified Julian date; the 14 series not. */
static bool read_c04(const struct words *words, double value[FIELDS], struct error *error)
{
    size_t first = strlen(words->at[3]) <= 2 ? 4 : 3;
    /* The word after the last shows that the line was not cut within it. */
    if (words->count <= first + FIELDS)
        return FAIL(error, "the line is too short for a row of the IERS's C04");
    for (size_t i = 0; i < FIELDS; i++)
        if (!number_parse(words->at[first + i], &value[i]) || fabs(value[i]) > fields[i].limit)
            return FAIL(error, "\"%s\" is not %s, as in the IERS's C04", words->at[first + i],
                        fields[i].name);
    return true;
}

static bool make_row(const double value[FIELDS], const struct eop_row *before, struct eop_row *row,
                     struct error *error)
{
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

struct eop_reading {
    struct eop_row *rows;
    size_t count, capacity;
};

static bool take_line(void *context, struct text_line *line, struct error *error)
{
    struct eop_reading *reading = context;
    struct words words;
    words_split(line->text, &words);
    /* C04 opens with lines of prose. */
    bool is_title = reading->count == 0 && !isdigit((unsigned char)words.at[0][0]);
    if (line->text[0] == '#' || is_title || has_no_values(line))
        return true;
    if (!ARRAY_RESERVE(reading->rows, reading->capacity, reading->count + 1, error))
        return false;
    struct eop_row *row = reading->rows + reading->count++;
    double value[FIELDS];
    bool read =
        is_c04_row(&words) ? read_c04(&words, value, error) : read_finals(line, value, error);
    return read && make_row(value, row > reading->rows ? row - 1 : NULL, row, error);
}

bool eop_file_read(const char *path, struct eop_row **rows, size_t *count, struct error *error)
{
    struct eop_reading reading = {0};
    bool ok = text_reader_each(path, take_line, &reading, error) &&
              (reading.count >= 2 || FAIL(error,
                                          "%s: fewer than two days of Earth orientation; the "
                                          "IERS's finals2000A.all or C04 is expected",
                                          path));
    if (!ok)
        free(reading.rows);
    *rows = ok ? reading.rows : NULL;
    *count = ok ? reading.count : 0;
    return ok;
}
