#include "core/table/table_reader.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "core/base/array.h"
#include "core/table/csv_row.h"
#include "core/table/table_cell.h"
#include "core/text/number.h"
#include "core/text/text.h"
#include "core/text/typed_number.h"

enum { MOST_TITLE_LINES = 1000, MOST_ROW_BYTES = 1 << 20 };

#define ABSENT SIZE_MAX
#define PLAIN_NUMBERS "save the table with decimal points and no thousands separators"

struct table_reader {
    char *path;
    struct text_reader *lines;
    const char *const *names;
    size_t name_count, required;
    size_t *places;            /* of each name among a row's cells, or ABSENT */
    size_t width, least_width; /* of the header, and of a row that has every required cell */
    char delimiter;
    char decimal_mark;   /* 0 until a cell has shown it */
    char assumed_mark;   /* until then, that of the first number such as 1.234, */
    size_t assumed_line; /* and its line */
    struct csv_row row;
    size_t line_number;
    char *copy; /* a header under trial, or a row of several lines */
    size_t copy_capacity;
    char last_time_cell[UTC_TEXT_SIZE];
    struct utc last_time;
};

void table_blame(const struct table_reader *reader, struct error *error, const char *format, ...)
{
    char cause[sizeof error->text];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(cause, sizeof cause, format, arguments);
    va_end(arguments);
    error_set(error, ERROR_FAILED, "%s, line %zu: %s", reader->path, reader->line_number, cause);
}

/* "TDOA (ns)" heads the column tdoa_ns: only letters and digits count, in any case. */
static bool is_heading(const char *cell, const char *name)
{
    static const char ignored[] = " \t_-()[]#";
    for (;; cell++, name++) {
        cell += strspn(cell, ignored);
        name += strspn(name, ignored);
        if (!*cell || !*name || strncasecmp(cell, name, 1) != 0)
            return !*cell && !*name;
    }
}

static size_t find_heading(const struct csv_row *row, const char *name, size_t from)
{
    for (size_t i = from; i < row->count; i++)
        if (is_heading(row->cells[i], name))
            return i;
    return ABSENT;
}

static bool copy_line(struct table_reader *reader, size_t at, const struct text_line *line,
                      struct error *error)
{
    if (!ARRAY_RESERVE(reader->copy, reader->copy_capacity, at + line->length + 1, error))
        return false;
    memcpy(reader->copy + at, line->text, line->length + 1);
    return true;
}

static bool adopt_header(struct table_reader *reader, struct error *error)
{
    reader->width = reader->row.count;
    while (reader->width && !*reader->row.cells[reader->width - 1])
        reader->width--;
    for (size_t i = 0; i < reader->name_count; i++) {
        size_t place = reader->places[i];
        if (place == ABSENT)
            continue;
        if (find_heading(&reader->row, reader->names[i], place + 1) != ABSENT) {
            table_blame(reader, error, "two columns are headed %s", reader->names[i]);
            return false;
        }
        if (i < reader->required && place >= reader->least_width)
            reader->least_width = place + 1;
    }
    return true;
}

/* Places the names in the row. Returns how many it has, and the first required one it lacks. */
static size_t place_names(struct table_reader *reader, const char **lacking)
{
    size_t found = 0;
    *lacking = NULL;
    for (size_t i = 0; i < reader->name_count; i++) {
        reader->places[i] = find_heading(&reader->row, reader->names[i], 0);
        if (reader->places[i] != ABSENT)
            found++;
        else if (i < reader->required && !*lacking)
            *lacking = reader->names[i];
    }
    return found;
}

static bool fail_without_header(const struct table_reader *reader, struct error *error)
{
    char wanted[512] = "";
    for (size_t i = 0; i < reader->required; i++)
        snprintf(wanted + strlen(wanted), sizeof wanted - strlen(wanted), "%s%s", i ? "," : "",
                 reader->names[i]);
    return FAIL(error, "%s %s; it needs a header line with the columns %s", reader->path,
                reader->line_number ? "has no header" : "is empty", wanted);
}

static bool find_header(struct table_reader *reader, struct error *error)
{
    char delimiters[] = ",;\t| ";
    struct error closest;
    size_t most_found = 0;
    struct text_line line;
    enum read_result result;
    while ((result = text_reader_next(reader->lines, &line, error)) == READ_OK &&
           line.number <= MOST_TITLE_LINES) {
        reader->line_number = line.number;
        const char *hint = line.text + (line.text[0] == '"');
        if (strncasecmp(hint, "sep=", 4) == 0 && hint[4] && !strchr(delimiters, hint[4]))
            delimiters[0] = hint[4];
        for (const char *delimiter = delimiters; *delimiter; delimiter++) {
            reader->delimiter = *delimiter;
            if (!copy_line(reader, 0, &line, error) ||
                !csv_row_cut(&reader->row, reader->copy, *delimiter, error))
                return false;
            const char *lacking;
            size_t found = place_names(reader, &lacking);
            /* A title in prose may hold every name too; a header is mostly names. */
            if (*delimiter == ' ' && (line.text[0] == '#' || 2 * found <= reader->row.count))
                continue;
            if (found && !lacking)
                return adopt_header(reader, error);
            if (found > most_found) {
                most_found = found;
                table_blame(reader, &closest, "the header has no column %s", lacking);
            }
        }
    }
    if (result == READ_FAILED)
        return false;
    if (!most_found)
        return fail_without_header(reader, error);
    *error = closest;
    return false;
}

struct table_reader *table_reader_open(const char *path, const char *const names[], size_t count,
                                       size_t required, struct error *error)
{
    struct table_reader *reader = array_create(1, sizeof *reader, error);
    if (!reader)
        return NULL;
    *reader = (struct table_reader){.path = text_copy(path, error),
                                    .lines = text_reader_open(path, error),
                                    .names = names,
                                    .name_count = count,
                                    .required = required,
                                    .places = array_create(count, sizeof(size_t), error)};
    if (!reader->path || !reader->lines || !reader->places || !find_header(reader, error))
        table_reader_close(&reader);
    return reader;
}

void table_reader_close(struct table_reader **reader)
{
    if (!*reader)
        return;
    text_reader_close(&(*reader)->lines);
    free((*reader)->row.cells);
    free((*reader)->copy);
    free((*reader)->places);
    free((*reader)->path);
    free(*reader);
    *reader = NULL;
}

/* Gathers in `copy` the lines of a row that has a line break within quotes. */
static bool join_lines(struct table_reader *reader, struct text_line *line, struct error *error)
{
    if (!copy_line(reader, 0, line, error))
        return false;
    size_t size = line->length;
    do {
        enum read_result result = text_reader_next(reader->lines, line, error);
        if (result == READ_FAILED)
            return false;
        if (result == READ_END || size > MOST_ROW_BYTES) {
            table_blame(reader, error, "a quotation mark is never closed");
            return false;
        }
        reader->copy[size++] = '\n';
        if (!copy_line(reader, size, line, error))
            return false;
        size += line->length;
    } while (csv_ends_in_quotes(line->text, reader->delimiter, true));
    line->text = reader->copy;
    return true;
}

/* Tables that were joined end to end repeat their header. */
static bool repeats_header(const struct table_reader *reader)
{
    for (size_t i = 0; i < reader->name_count; i++) {
        if (reader->places[i] == ABSENT)
            continue;
        const char *cell = table_text(reader, i);
        if ((*cell >= '0' && *cell <= '9') || !is_heading(cell, reader->names[i]))
            return false;
    }
    return true;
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
static bool learn_decimal_mark(struct table_reader *reader, struct error *error)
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

/* Spreadsheets drop empty cells from a row's end, but a short row that also lacks its line end
 * may have been cut within a number. */
static bool check_width(const struct table_reader *reader, size_t filled, bool ended,
                        struct error *error)
{
    if (filled > reader->width)
        table_blame(reader, error, "%zu cells under a header of %zu%s", filled, reader->width,
                    reader->delimiter == ',' ? "; is a comma also the decimal mark?" : "");
    else if (reader->row.count < (ended ? reader->least_width : reader->width))
        table_blame(reader, error, "only %zu of the header's %zu cells; is the row cut short?",
                    reader->row.count, reader->width);
    else
        return true;
    return false;
}

enum read_result table_reader_next(struct table_reader *reader, struct error *error)
{
    struct csv_row *row = &reader->row;
    struct text_line line;
    enum read_result result;
    while ((result = text_reader_next(reader->lines, &line, error)) == READ_OK) {
        reader->line_number = line.number;
        if (line.text[0] == '#')
            continue;
        if ((csv_ends_in_quotes(line.text, reader->delimiter, false) &&
             !join_lines(reader, &line, error)) ||
            !csv_row_cut(row, line.text, reader->delimiter, error))
            return READ_FAILED;
        size_t filled = row->count;
        while (filled && !*row->cells[filled - 1])
            filled--;
        if (!filled || repeats_header(reader))
            continue;
        if (!check_width(reader, filled, line.ended, error))
            return READ_FAILED;
        if ((reader->delimiter != ',' || row->has_quotes) && !learn_decimal_mark(reader, error))
            return READ_FAILED;
        break;
    }
    return result;
}

const char *table_text(const struct table_reader *reader, size_t column)
{
    size_t place = reader->places[column];
    return place < reader->row.count ? table_cell_unguard(reader->row.cells[place]) : "";
}

bool table_number(const struct table_reader *reader, size_t column, double *value,
                  struct error *error)
{
    const char *cell = table_text(reader, column);
    const char *name = reader->names[column];
    if (reader->decimal_mark != ',' && number_parse(cell, value))
        return true;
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
