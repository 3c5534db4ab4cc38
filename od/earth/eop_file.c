#include "od/earth/eop_file.h"

#include <ctype.h>
#include <erfam.h>
#include <math.h>
#include <string.h>
#include <strings.h>

#include "core/base/array.h"
#include "core/table/table_reader.h"
#include "core/text/number.h"
#include "core/text/words.h"

/* Columns count from 1, as in the IERS's readme.finals2000A. */
struct field {
    const char *name;
    size_t first, last;
    double limit;
};

enum { MJD, POLE_X, POLE_Y, UT1, FIELDS, DATE_COLUMNS = 15, UT1_FLAG_COLUMN = 58 };

/* Once leap seconds have ended, UT1-UTC may grow to an hour. */
static const struct field fields[FIELDS] = {
    [MJD] = {"a modified Julian date", 8, 15, 99999},
    [POLE_X] = {"the pole's x in arcseconds", 19, 27, 2},
    [POLE_Y] = {"the pole's y in arcseconds", 38, 46, 2},
    [UT1] = {"UT1-UTC in seconds", 59, 68, 3600},
};

struct eop_reading {
    struct eop_rows *rows;
    enum { NO_CSV, IERS_CSV, CELESTRAK_CSV } csv; /* whose header a line resembled */
    enum { NO_BLOCK, OBSERVED, PREDICTED } block; /* CelesTrak's text has them */
    double predicted_from_mjd;                    /* NaN after a measured row */
    size_t valueless; /* rows of CSV; the last dates have no values yet, and are no loss */
};

static bool add_row(struct eop_reading *reading, const double value[FIELDS], bool predicted,
                    struct error *error)
{
    struct eop_rows *rows = reading->rows;
    if (!ARRAY_RESERVE(rows->all, rows->capacity, rows->count + 1, error))
        return false;
    reading->predicted_from_mjd = predicted ? fmin(reading->predicted_from_mjd, value[MJD]) : NAN;
    double day = floor(value[MJD]);
    rows->all[rows->count++] =
        (struct eop_row){{(int32_t)day - UTC_MJD_OF_DAY_0, (value[MJD] - day) * UTC_DAY_S},
                         value[UT1],
                         value[POLE_X] * ERFA_DAS2R,
                         value[POLE_Y] * ERFA_DAS2R,
                         predicted ? value[MJD] - reading->predicted_from_mjd + 1 : 0};
    return true;
}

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

static bool read_finals(struct eop_reading *reading, const struct text_line *line,
                        struct error *error)
{
    double value[FIELDS];
    for (size_t i = 0; i < FIELDS; i++)
        if (!read_field(line, &fields[i], &value[i]))
            return FAIL(error,
                        "columns %zu to %zu do not hold %s, as in the IERS's finals2000A.all",
                        fields[i].first, fields[i].last, fields[i].name);
    return add_row(reading, value, line->text[UT1_FLAG_COLUMN - 1] == 'P', error);
}

/* C04 and CelesTrak give the year, month and day apart. In finals they can touch. */
static bool read_date(const struct words *words, int32_t *day)
{
    double date[3];
    for (size_t i = 0; i < 3; i++)
        if (!number_parse(words->at[i], &date[i]) || strchr(words->at[i], '.') ||
            fabs(date[i]) > 9999)
            return false;
    return date[0] >= 1900 && utc_day_of_date((int)date[0], (int)date[1], (int)date[2], day);
}

/* 20 C04 has the hour between the date and the modified Julian date; the others not. */
static bool read_dated(struct eop_reading *reading, const struct words *words, int32_t day,
                       struct error *error)
{
    size_t first = strlen(words->at[3]) <= 2 ? 4 : 3;
    /* The word after the last shows that the line was not cut within it. */
    if (words->count <= first + FIELDS)
        return FAIL(error, "the line is too short for a row of C04 or of CelesTrak's EOP");
    double value[FIELDS];
    for (size_t i = 0; i < FIELDS; i++)
        if (!number_parse(words->at[first + i], &value[i]) || fabs(value[i]) > fields[i].limit)
            return FAIL(error, "\"%s\" is not %s, as in C04 or CelesTrak's EOP",
                        words->at[first + i], fields[i].name);
    if (floor(value[MJD]) != day + UTC_MJD_OF_DAY_0)
        return FAIL(error, "%s is not the modified Julian date of %s", words->at[first],
                    utc_format_day(day).text);
    return add_row(reading, value, reading->block == PREDICTED, error);
}

static bool take_heading(struct eop_reading *reading, const char *text, const struct words *words,
                         struct error *error)
{
    /* The IERS's web forms can put these in the place of UT1-UTC. */
    static const char *const others[] = {"UT1-TAI", "UT1R", "UT1-UTC(ms)", "UT1-UTC (ms)"};
    bool heads_columns = strcasestr(text, "MJD") && strcasestr(text, "UT1");
    for (size_t i = 0; heads_columns && i < ARRAY_LENGTH(others); i++)
        if (strcasestr(text, others[i]))
            return FAIL(error, "the table holds %s, and UT1-UTC in seconds is needed", others[i]);
    if (heads_columns && strpbrk(text, ",;\t"))
        reading->csv = strcasestr(text, "pole") ? IERS_CSV : CELESTRAK_CSV;
    if (strcmp(words->at[0], "BEGIN") == 0)
        reading->block = strcmp(words->at[1], "PREDICTED") == 0 ? PREDICTED : OBSERVED;
    if (strcmp(words->at[0], "END") == 0)
        reading->block = NO_BLOCK;
    return true;
}

static bool take_line(void *context, struct text_line *line, struct error *error)
{
    struct eop_reading *reading = context;
    struct words words;
    words_split(line->text, &words);
    int32_t day;
    if (!isdigit((unsigned char)words.at[0][0]))
        return take_heading(reading, line->text, &words, error);
    if (has_no_values(line))
        return true;
    return read_date(&words, &day) ? read_dated(reading, &words, day, error)
                                   : read_finals(reading, line, error);
}

/* The IERS heads several columns Type, so there a prediction is told by its sigma. */
static bool take_csv_row(struct eop_reading *reading, struct table_reader *table,
                         struct error *error)
{
    for (size_t i = 0; i < FIELDS; i++)
        if (table_is_missing(table, i)) {
            reading->valueless++;
            return true;
        }
    reading->rows->left_out = reading->valueless;
    double value[FIELDS], sigma_s = 0;
    for (size_t i = 0; i < FIELDS; i++) {
        if (!table_number(table, i, &value[i], error))
            return false;
        if (fabs(value[i]) > fields[i].limit) {
            table_blame(table, error, "%s is not %s", table_text(table, i), fields[i].name);
            return false;
        }
    }
    const char *kind = table_text(table, FIELDS);
    bool has_sigma = reading->csv == IERS_CSV && !table_is_missing(table, FIELDS);
    if ((has_sigma && !table_number(table, FIELDS, &sigma_s, error)) ||
        !add_row(reading, value, strcasecmp(kind, "P") == 0, error))
        return false;
    if (has_sigma)
        reading->rows->all[reading->rows->count - 1].ahead_days =
            eop_prediction_days(fmin(sigma_s, fields[UT1].limit));
    return true;
}

static bool read_csv(struct eop_reading *reading, const char *path, struct error *error)
{
    static const char *const columns[][FIELDS + 1] = {
        [IERS_CSV] = {"MJD", "x_pole", "y_pole", "UT1-UTC", "sigma_UT1-UTC"},
        [CELESTRAK_CSV] = {"MJD", "X", "Y", "UT1-UTC", "DATA_TYPE"}};
    struct table_reader *table =
        table_reader_open_typed(path, columns[reading->csv], FIELDS + 1, FIELDS, NULL, error);
    enum read_result result = READ_FAILED;
    while (table && (result = table_reader_next(table, error)) == READ_OK)
        if (!take_csv_row(reading, table, error))
            break;
    table_reader_close(&table);
    return result == READ_END;
}

bool eop_file_read(const char *path, struct eop_rows *rows, struct error *error)
{
    *rows = (struct eop_rows){0};
    struct eop_reading reading = {.rows = rows, .predicted_from_mjd = NAN};
    bool read = text_reader_each(path, take_line, &reading, error);
    if (reading.csv != NO_CSV && rows->count == 0)
        return read_csv(&reading, path, error);
    return read && (reading.block == NO_BLOCK ||
                    FAIL(error, "%s: the file is cut short: its last BEGIN has no END", path));
}
