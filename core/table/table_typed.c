/* Users' tables: nothing in them is passed over in silence. */
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "core/base/array.h"
#include "core/table/heading.h"
#include "core/table/table_parts.h"
#include "core/text/text.h"

static bool is_read(const struct table_reader *reader, size_t place)
{
    for (size_t i = 0; i < reader->name_count; i++)
        if (reader->columns[i].place == place)
            return true;
    return false;
}

static bool find_guards(struct table_reader *reader, struct error *error)
{
    static const struct {
        const char *heading;
        enum guard_kind kind;
    } known[] = {{"satellite", GUARD_SATELLITE},
                 {"spacecraft", GUARD_SATELLITE},
                 {"object", GUARD_SATELLITE},
                 {"object_name", GUARD_SATELLITE},
                 {"object_id", GUARD_SATELLITE},
                 {"norad", GUARD_SATELLITE},
                 {"norad_id", GUARD_SATELLITE},
                 {"norad_cat_id", GUARD_SATELLITE},
                 {"sat_id", GUARD_SATELLITE},
                 {"satellite_id", GUARD_SATELLITE},
                 {"satellite_name", GUARD_SATELLITE},
                 {"time_system", GUARD_TIME_SCALE},
                 {"time_scale", GUARD_TIME_SCALE},
                 {"time_zone", GUARD_TIME_SCALE},
                 {"unit", GUARD_UNIT},
                 {"units", GUARD_UNIT}};
    reader->guards = array_create(reader->width, sizeof *reader->guards, error);
    for (size_t place = 0; reader->guards && place < reader->width; place++)
        for (size_t i = 0; i < ARRAY_LENGTH(known); i++)
            if (heading_is(reader->header.row.cells[place], known[i].heading) &&
                !is_read(reader, place))
                reader->guards[reader->guard_count++] =
                    (struct table_guard){.place = place, .kind = known[i].kind};
    return reader->guards != NULL;
}

struct table_reader *table_reader_open_typed(const char *path, const char *const names[],
                                             size_t count, size_t required,
                                             const struct notes *notes, struct error *error)
{
    struct table_reader *reader = table_reader_open(path, names, count, required, error);
    if (!reader)
        return NULL;
    reader->typed = true;
    reader->notes = notes;
    if (!find_guards(reader, error))
        table_reader_close(&reader);
    return reader;
}

static bool contradicts_headings(const struct table_reader *reader, const char *unit)
{
    for (size_t i = 0; i < reader->required; i++) {
        double scale = heading_unit_scale(unit, reader->names[i]);
        if (!isnan(scale) && !isnan(reader->columns[i].scale) && scale != reader->columns[i].scale)
            return true;
    }
    return false;
}

bool table_check_guards(struct table_reader *reader, struct error *error)
{
    for (size_t i = 0; i < reader->guard_count; i++) {
        struct table_guard *guard = &reader->guards[i];
        const char *heading = reader->header.row.cells[guard->place];
        const char *cell = table_cell_at(&reader->row, guard->place);
        if (!*cell)
            continue;
        if (guard->kind == GUARD_SATELLITE && !guard->first) {
            guard->first = text_copy(cell, error);
            if (!guard->first)
                return false;
        }
        if (guard->kind == GUARD_SATELLITE && !text_same_letters(cell, guard->first))
            table_blame(reader, error,
                        "%s is \"%s\" here and \"%s\" above; give a table of one satellite",
                        heading, cell, guard->first);
        else if (guard->kind == GUARD_TIME_SCALE && !table_means_utc(cell))
            table_blame(reader, error, "%s is \"%s\", but the times must be in UTC", heading, cell);
        else if (guard->kind == GUARD_UNIT && contradicts_headings(reader, cell))
            table_blame(reader, error, "%s is \"%s\", but the headings name another", heading,
                        cell);
        else
            continue;
        return false;
    }
    return true;
}

bool table_leaves_out_row(struct table_reader *reader)
{
    for (size_t i = 0; reader->typed && i < reader->required; i++) {
        const char *cell = table_text(reader, i);
        /* A station may be called NA. */
        if (reader->columns[i].kind == KIND_TEXT && *cell && *cell != '#')
            continue;
        if (table_cell_is_missing(cell)) {
            line_tally_add(&reader->incomplete, reader->line_number);
            return true;
        }
    }
    return false;
}

void table_assume_unit(struct table_reader *reader, size_t column)
{
    if (table_has_unit(reader, column))
        return;
    reader->columns[column].scale = 1;
    note(reader->notes, NOTE_WARNING, "%s: the column \"%s\" names no unit, and is read as %s",
         reader->path, reader->header.row.cells[reader->columns[column].place],
         reader->names[column]);
}

const char *table_heading_like(const struct table_reader *reader, size_t column, const char *part)
{
    for (size_t place = 0; reader->columns[column].place == ABSENT && place < reader->width;
         place++)
        if (strcasestr(reader->header.row.cells[place], part) && !is_read(reader, place))
            return reader->header.row.cells[place];
    return NULL;
}

static void tell_lines(const struct table_reader *reader, struct line_tally lines, const char *what)
{
    if (lines.count)
        note(reader->notes, NOTE_WARNING, "%s: %s: %zu, the first on line %zu", reader->path, what,
             lines.count, lines.first);
}

void table_tell(struct table_reader *reader)
{
    char unread[512] = "";
    for (size_t place = 0; place < reader->width; place++) {
        const char *heading = reader->header.row.cells[place];
        if (*heading && !is_read(reader, place))
            snprintf(unread + strlen(unread), sizeof unread - strlen(unread), "%s\"%s\"",
                     *unread ? ", " : "", heading);
    }
    if (*unread)
        note(reader->notes, NOTE_INFO, "%s: columns that are not used: %s", reader->path, unread);
    tell_lines(reader, reader->incomplete, "rows left out for a missing value");
    tell_lines(reader, reader->commented_out, "rows left out for the # before them");
    tell_lines(
        reader, reader->hash_numbered,
        "rows read though they start with #, as a number follows it (\"# \" makes a comment)");
    reader->notes = NULL;
}
