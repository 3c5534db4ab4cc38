/* Finding a table's header among titles, and the units in it or under it. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "core/base/array.h"
#include "core/table/heading.h"
#include "core/table/table_parts.h"
#include "core/text/text.h"

enum { MOST_TITLE_LINES = 1000 };

static bool cut_copy(struct cut_line *line, const char *text, char delimiter, struct error *error)
{
    size_t size = strlen(text) + 1;
    if (!ARRAY_RESERVE(line->text, line->capacity, size, error))
        return false;
    memcpy(line->text, text, size);
    return csv_row_cut(&line->row, line->text, delimiter, error);
}

bool table_try_row(struct table_reader *reader, const char *text, bool *is_row, struct error *error)
{
    if (!cut_copy(&reader->trial, text, reader->delimiter, error))
        return false;
    size_t values = 0, strays = 0;
    for (size_t i = 0; i < reader->required; i++) {
        const struct table_column *column = &reader->columns[i];
        const char *cell = table_cell_at(&reader->trial.row, column->place);
        struct utc time;
        if (column->kind == KIND_TEXT || table_cell_is_missing(cell))
            continue;
        if (column->kind == KIND_TIME ? utc_parse(cell, &time, NULL) : table_cell_is_number(cell))
            values++;
        else
            strays++;
    }
    *is_row = reader->trial.row.count >= reader->least_width && values > strays;
    return true;
}

/* Places a name under the heading that fits it best. Returns whether another fits as well. */
static bool place_name(const struct csv_row *header, const char *name, struct table_column *column)
{
    *column = (struct table_column){.kind = strcmp(name, "time") == 0 ? KIND_TIME
                                            : heading_unit(name)      ? KIND_MEASURE
                                                                      : KIND_TEXT,
                                    .place = ABSENT,
                                    .scale = 1};
    enum heading_match best = HEADING_OTHER;
    bool twice = false;
    for (size_t i = 0; i < header->count; i++) {
        double scale;
        enum heading_match match = heading_match(header->cells[i], name, &scale);
        if (match > best) {
            best = match;
            column->place = i;
            column->scale = scale;
            twice = false;
        } else if (match == best && best != HEADING_OTHER) {
            twice |= heading_is(header->cells[i], header->cells[column->place]);
        }
    }
    return twice;
}

struct placing {
    size_t found;
    const char *lacking; /* the first required name that is not there */
    const char *twice;
};

static struct placing place_names(struct table_reader *reader)
{
    struct placing placing = {0};
    for (size_t i = 0; i < reader->name_count; i++) {
        if (place_name(&reader->header.row, reader->names[i], &reader->columns[i]))
            placing.twice = reader->names[i];
        if (reader->columns[i].place != ABSENT)
            placing.found++;
        else if (i < reader->required && !placing.lacking)
            placing.lacking = reader->names[i];
    }
    return placing;
}

/* `above` is the line before it that is most like a row, or NULL. Sorting puts rows there. */
static bool adopt_header(struct table_reader *reader, const char *twice, const char *above,
                         struct error *error)
{
    reader->under_header = true;
    reader->width = reader->header.row.count;
    while (reader->width && !*reader->header.row.cells[reader->width - 1])
        reader->width--;
    for (size_t i = 0; i < reader->required; i++)
        if (reader->columns[i].place >= reader->least_width)
            reader->least_width = reader->columns[i].place + 1;
    bool row_above = false;
    if (above && !table_try_row(reader, above, &row_above, error))
        return false;
    if (twice)
        table_blame(reader, error, "two columns are headed %s", twice);
    else if (row_above)
        table_blame(reader, error, "the header stands below a row; move it to the top");
    return !twice && !row_above;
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

static size_t count_digits(const char *text)
{
    size_t count = 0;
    for (; *text; text++)
        count += *text >= '0' && *text <= '9';
    return count;
}

static bool search(struct table_reader *reader, char **above, struct error *error)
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
            if (!cut_copy(&reader->header, line.text, *delimiter, error))
                return false;
            struct placing placing = place_names(reader);
            /* A title in prose may hold every name too; a header is mostly names. */
            if (*delimiter == ' ' &&
                (line.text[0] == '#' || 2 * placing.found <= reader->header.row.count))
                continue;
            if (placing.found && !placing.lacking)
                return adopt_header(reader, placing.twice, *above, error);
            if (placing.found > most_found) {
                most_found = placing.found;
                table_blame(reader, &closest, "the header has no column %s", placing.lacking);
            }
        }
        if (line.text[0] != '#' && line.text[strspn(line.text, delimiters)] &&
            (!*above || count_digits(line.text) >= count_digits(*above))) {
            free(*above);
            *above = text_copy(line.text, error);
            if (!*above)
                return false;
        }
    }
    if (result == READ_FAILED)
        return false;
    if (!most_found)
        return fail_without_header(reader, error);
    *error = closest;
    return false;
}

bool table_find_header(struct table_reader *reader, struct error *error)
{
    char *above = NULL;
    bool found = search(reader, &above, error);
    free(above);
    return found;
}

/* Tables that were joined end to end do. */
bool table_repeats_header(const struct table_reader *reader, const struct csv_row *row)
{
    for (size_t i = 0; i < reader->name_count; i++) {
        size_t place = reader->columns[i].place;
        if (place == ABSENT)
            continue;
        const char *cell = table_cell_at(row, place);
        if ((*cell >= '0' && *cell <= '9') || !heading_is(cell, reader->header.row.cells[place]))
            return false;
    }
    return true;
}

bool table_is_units_row(const struct table_reader *reader, const struct csv_row *row)
{
    bool has_unit = false;
    for (size_t i = 0; i < reader->name_count; i++) {
        const char *cell = table_cell_at(row, reader->columns[i].place);
        if (reader->columns[i].kind != KIND_MEASURE)
            continue;
        if (table_cell_is_number(cell))
            return false;
        has_unit |= heading_is_any_unit(cell);
    }
    return has_unit;
}

bool table_means_utc(const char *cell)
{
    return heading_is(cell, "") || heading_is(cell, "utc") || heading_is(cell, "gmt") ||
           heading_is(cell, "z");
}

/* Under a time, people write its scale or its form. */
static bool names_no_other_scale(const char *cell)
{
    static const char *const forms[] = {"iso", "iso8601", "date", "time", "datetime", "s"};
    for (size_t i = 0; i < ARRAY_LENGTH(forms); i++)
        if (heading_is(cell, forms[i]))
            return true;
    const char *rest = cell + strspn(cell, "ymdhsfYMDHSF-/:.T []()");
    return table_means_utc(cell) || (strcasestr(cell, "yy") && table_means_utc(rest));
}

bool table_take_units(struct table_reader *reader, const struct csv_row *row, struct error *error)
{
    for (size_t i = 0; i < reader->name_count; i++) {
        struct table_column *column = &reader->columns[i];
        const char *cell = table_cell_at(row, column->place);
        if (column->kind == KIND_TEXT || heading_is(cell, "") ||
            (column->kind == KIND_TIME && names_no_other_scale(cell)))
            continue;
        const char *heading = reader->header.row.cells[column->place];
        double scale = heading_unit_scale(cell, reader->names[i]);
        if (column->kind == KIND_TIME)
            table_blame(reader, error, "the times are in \"%s\", and must be in UTC", cell);
        else if (isnan(scale))
            table_blame(reader, error, "\"%s\" is no unit that is known for %s", cell, heading);
        else if (!isnan(column->scale) && column->scale != scale)
            table_blame(reader, error, "the unit \"%s\" contradicts the one above it for %s", cell,
                        heading);
        else {
            column->scale = scale;
            continue;
        }
        return false;
    }
    return true;
}
