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

/* GUARD_KINDS for none. */
static enum guard_kind guard_of(const char *heading)
{
    enum { MOST_HEADINGS = 18 };
    static const char *const known[GUARD_KINDS][MOST_HEADINGS] = {
        [GUARD_SATELLITE] = {"satellite", "satellite_id", "satellite_name", "sat", "sat_id",
                             "sat_name", "spacecraft", "object", "object_name", "object_id",
                             "norad", "norad_id", "norad_cat_id", "cospar", "cospar_id", "prn",
                             "sv"},
        [GUARD_FRAME] = {"frame", "ref_frame", "reference_frame", "man_ref_frame", "coord_frame",
                         "coordinate_frame", "coord_system", "coordinate_system", "axes"},
        [GUARD_TIME_SCALE] = {"time_system", "time_sys", "time_scale", "time_zone", "tz"},
        [GUARD_UNIT] = {"unit", "units"}};
    for (enum guard_kind kind = 0; kind < GUARD_KINDS; kind++)
        for (size_t i = 0; i < MOST_HEADINGS && known[kind][i]; i++)
            if (heading_is(heading, known[kind][i]))
                return kind;
    return GUARD_KINDS;
}

static bool find_guards(struct table_reader *reader, struct error *error)
{
    reader->guards = array_create(reader->width, sizeof *reader->guards, error);
    for (size_t place = 0; reader->guards && place < reader->width; place++) {
        enum guard_kind kind = guard_of(reader->header.row.cells[place]);
        if (kind == GUARD_SATELLITE || (kind != GUARD_KINDS && !is_read(reader, place)))
            reader->guards[reader->guard_count++] =
                (struct table_guard){.place = place, .kind = kind};
    }
    return reader->guards != NULL;
}

static bool is_utc(const void *context, const char *cell)
{
    (void)context;
    return table_means_utc(cell);
}

static bool suits_headings(const void *context, const char *unit)
{
    const struct table_reader *reader = context;
    for (size_t i = 0; i < reader->required; i++) {
        double scale = heading_unit_scale(unit, reader->names[i]);
        if (!isnan(scale) && !isnan(reader->columns[i].scale) && scale != reader->columns[i].scale)
            return false;
    }
    return true;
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
    reader->demands[GUARD_TIME_SCALE] =
        (struct table_demand){is_utc, NULL, "the times must be in UTC"};
    reader->demands[GUARD_UNIT] =
        (struct table_demand){suits_headings, reader, "the headings name another"};
    if (!find_guards(reader, error))
        table_reader_close(&reader);
    return reader;
}

void table_demand_satellite(struct table_reader *reader, struct table_demand demand)
{
    reader->demands[GUARD_SATELLITE] = demand;
}

void table_demand_frame(struct table_reader *reader, struct table_demand demand)
{
    reader->demands[GUARD_FRAME] = demand;
}

void table_choose_satellite(struct table_reader *reader, struct table_choice choice)
{
    reader->choice = choice;
    reader->numbers = json_object();
}

int table_satellite(const struct table_reader *reader)
{
    return reader->satellite;
}

/* So that a row costs the same however many satellites there are. */
static int number_of(struct table_reader *reader, const char *cell)
{
    enum { MOST_KEPT = 4096 };
    const json_t *kept = json_object_get(reader->numbers, cell);
    if (kept)
        return (int)json_integer_value(kept);
    int number = reader->choice.number_of(reader->choice.context, cell);
    if (json_object_size(reader->numbers) < MOST_KEPT)
        json_object_set_new_nocheck(reader->numbers, cell, json_integer(number));
    return number;
}

bool table_choose_row(struct table_reader *reader, bool *is_row, struct error *error)
{
    const char *stranger = NULL, *known = NULL;
    reader->satellite = reader->choice.unnamed;
    for (size_t i = 0; i < reader->guard_count; i++) {
        if (reader->guards[i].kind != GUARD_SATELLITE)
            continue;
        const char *cell = table_cell_at(&reader->row, reader->guards[i].place);
        int number = number_of(reader, cell);
        if (number < 0) {
            stranger = stranger && *stranger ? stranger : cell;
            continue;
        }
        if (known && number != reader->satellite) {
            table_blame(reader, error, "\"%s\" and \"%s\" are different satellites", known, cell);
            return false;
        }
        known = cell;
        reader->satellite = number;
    }
    *is_row = reader->choice.only < 0 || reader->satellite == reader->choice.only;
    if (known || !stranger)
        return reader->satellite >= 0 ||
               FAIL_USAGE(error, "%s needs a column satellite, as the settings have several",
                          reader->path);
    *is_row = false;
    line_tally_add(&reader->unowned, reader->line_number);
    char quoted[sizeof reader->strangers];
    size_t used = strlen(reader->strangers);
    snprintf(quoted, sizeof quoted, " \"%s\"", stranger);
    if (!strstr(reader->strangers, quoted))
        snprintf(reader->strangers + used, sizeof reader->strangers - used, "%s", quoted);
    return true;
}

bool table_check_guards(struct table_reader *reader, struct error *error)
{
    for (size_t i = 0; i < reader->guard_count; i++) {
        struct table_guard *guard = &reader->guards[i];
        const char *heading = reader->header.row.cells[guard->place];
        const char *cell = table_cell_at(&reader->row, guard->place);
        const struct table_demand *demand = &reader->demands[guard->kind];
        if (table_cell_is_missing(cell) ||
            (guard->kind == GUARD_SATELLITE &&
             (reader->choice.number_of || is_read(reader, guard->place))))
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
        else if (demand->accepts && !demand->accepts(demand->context, cell))
            table_blame(reader, error, "%s is \"%s\", but %s", heading, cell, demand->but);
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
        enum guard_kind kind = guard_of(heading);
        bool checked = kind == GUARD_SATELLITE && reader->choice.number_of;
        checked |= kind != GUARD_KINDS && reader->demands[kind].accepts;
        if (*heading && !is_read(reader, place) && !checked)
            snprintf(unread + strlen(unread), sizeof unread - strlen(unread), "%s\"%s\"",
                     *unread ? ", " : "", heading);
    }
    if (*unread)
        note(reader->notes, NOTE_INFO, "%s: columns that are not used: %s", reader->path, unread);
    snprintf(unread, sizeof unread, "rows left out as the settings have no satellite%s",
             reader->strangers);
    tell_lines(reader, reader->unowned, unread);
    tell_lines(reader, reader->incomplete, "rows left out for a missing value");
    tell_lines(reader, reader->commented_out, "rows left out for the # before them");
    tell_lines(
        reader, reader->hash_numbered,
        "rows read though they start with #, as a number follows it (\"# \" makes a comment)");
    reader->notes = NULL;
}
