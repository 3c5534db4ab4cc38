/* The cells of a table's row, as text, numbers and times. */
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "core/base/array.h"
#include "core/table/heading.h"
#include "core/table/table_cell.h"
#include "core/table/table_parts.h"
#include "core/text/number.h"
#include "core/text/typed_number.h"

#define PLAIN_NUMBERS "save the table with decimal points and no thousands separators"

/* In any language: #DIV/0!, #NAME?, #N/A, #NV, Err:502. */
static bool is_spreadsheet_error(const char *cell)
{
    return *cell == '#' ? cell[1] < '0' || cell[1] > '9' : strncmp(cell, "Err:", 4) == 0;
}

bool table_cell_is_missing(const char *cell)
{
    static const char *const spellings[] = {"",    "nan",    "inf",   "infinity", "na",
                                            "n/a", "<na>",   "nat",   "null",     "none",
                                            "-",   "\u2013", "\u2014"};
    if (is_spreadsheet_error(cell))
        return true;
    cell += *cell == '-' || *cell == '+';
    if (*cell >= '0' && *cell <= '9')
        return false;
    for (size_t i = 0; i < ARRAY_LENGTH(spellings); i++)
        if (strcasecmp(cell, spellings[i]) == 0)
            return true;
    return false;
}

bool table_cell_is_number(const char *cell)
{
    double value;
    return typed_number_parse(cell, '.', &value) || typed_number_parse(cell, ',', &value);
}

/* The mark that makes a number of the cell, or 0. In `*unsure`, whether the other does so too. */
static char mark_of_cell(const char *cell, bool *unsure)
{
    double with_point, with_comma;
    bool point = typed_number_parse(cell, '.', &with_point);
    bool comma = typed_number_parse(cell, ',', &with_comma);
    *unsure = point && comma && with_point != with_comma;
    if (*unsure)
        comma = strchr(cell, ',') != NULL;
    else if (point == comma)
        return 0;
    return comma ? ',' : '.';
}

/* A number such as 1.234 is taken to have decimals, until another cell shows the other mark. */
bool table_learn_decimal_mark(struct table_reader *reader, struct error *error)
{
    for (size_t i = 0; i < reader->name_count && !reader->decimal_mark; i++) {
        bool unsure;
        char mark = mark_of_cell(table_text(reader, i), &unsure);
        if (mark && reader->assumed_mark && mark != reader->assumed_mark) {
            table_blame(reader, error,
                        "%s is \"%s\", so the \"%c\" in a number on line %zu may part decimals or "
                        "thousands; " PLAIN_NUMBERS,
                        reader->names[i], table_text(reader, i), reader->assumed_mark,
                        reader->assumed_line);
            return false;
        }
        if (!unsure) {
            reader->decimal_mark = mark;
        } else if (!reader->assumed_mark) {
            reader->assumed_mark = mark;
            reader->assumed_line = reader->line_number;
        }
    }
    return true;
}

const char *table_text(const struct table_reader *reader, size_t column)
{
    size_t place = reader->columns[column].place;
    return place < reader->row.count ? table_cell_unguard(reader->row.cells[place]) : "";
}

bool table_is_missing(const struct table_reader *reader, size_t column)
{
    return table_cell_is_missing(table_text(reader, column));
}

bool table_is_blank(const struct table_reader *reader, size_t column)
{
    const char *cell = table_text(reader, column);
    return !is_spreadsheet_error(cell) && table_cell_is_missing(cell);
}

bool table_has_unit(const struct table_reader *reader, size_t column)
{
    return !isnan(reader->columns[column].scale);
}

static bool read_number(const struct table_reader *reader, size_t column, const char *cell,
                        double *value, struct error *error)
{
    const char *name = reader->names[column];
    double with_point;
    double with_comma;
    bool point = typed_number_parse(cell, '.', &with_point);
    bool comma = typed_number_parse(cell, ',', &with_comma);
    if (point && comma && with_point != with_comma) {
        /* Such as 1,234. Semicolons part the cells where the comma is the decimal mark. */
        bool comma_is_mark =
            reader->decimal_mark ? reader->decimal_mark == ',' : reader->delimiter == ';';
        comma = strchr(cell, ',') != NULL;
        if (comma ? !comma_is_mark : reader->decimal_mark == ',') {
            table_blame(reader, error,
                        "%s is \"%s\", whose mark may part decimals or thousands; " PLAIN_NUMBERS,
                        name, cell);
            return false;
        }
    }
    if (point || comma)
        *value = comma ? with_comma : with_point;
    else if (*cell)
        table_blame(reader, error, "%s is \"%s\", which is not a number", name, cell);
    else
        table_blame(reader, error, "%s is empty; it must be a number", name);
    return point || comma;
}

/* As in "38.7°" or "100 m": the length before a unit that agrees with the heading, or 0. */
static size_t before_unit(const char *cell, const char *name, double *scale)
{
    size_t length = strspn(cell, "0123456789+-., ");
    double own = heading_unit_scale(cell + length, name);
    if (length == 0 || isnan(own) || (own != *scale && !isnan(*scale)))
        return 0;
    *scale = own;
    return length;
}

bool table_number(const struct table_reader *reader, size_t column, double *value,
                  struct error *error)
{
    const char *cell = table_text(reader, column);
    double scale = reader->columns[column].scale;
    if (reader->decimal_mark == ',' || !number_parse(cell, value)) {
        size_t length = before_unit(cell, reader->names[column], &scale);
        char *digits = length ? strndup(cell, length) : NULL;
        bool read = read_number(reader, column, digits ? digits : cell, value, error);
        free(digits);
        if (!read)
            return false;
    }
    *value *= scale;
    if (isfinite(*value))
        return true;
    const char *heading = reader->header.row.cells[reader->columns[column].place];
    if (!isnan(scale))
        table_blame(reader, error, "%s is %s, which is too large", heading,
                    table_text(reader, column));
    else
        table_blame(reader, error, "the column \"%s\" must name its unit, as %s does", heading,
                    reader->names[column]);
    return false;
}

bool table_time(struct table_reader *reader, size_t column, struct utc *time, struct error *error)
{
    const char *cell = table_text(reader, column);
    if (*cell && strcmp(cell, reader->last_time_cell) == 0) {
        *time = reader->last_time;
        return true;
    }
    if (!utc_parse(cell, time, NULL)) {
        table_blame(reader, error,
                    "%s is \"%s\", which is not a time with the year first, such as "
                    "2016-06-12T23:59:30Z",
                    reader->names[column], cell);
        return false;
    }
    size_t size = strlen(cell) + 1;
    if (size <= sizeof reader->last_time_cell) {
        memcpy(reader->last_time_cell, cell, size);
        reader->last_time = *time;
    }
    return true;
}
