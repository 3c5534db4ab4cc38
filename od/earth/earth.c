#include "od/earth/earth.h"

#include <math.h>
#include <stdlib.h>
#include <strings.h>

#include "core/base/array.h"
#include "core/geo/geodesy.h"
#include "core/text/text.h"
#include "od/earth/eop_file.h"
#include "od/earth/sky.h"

struct earth {
    struct leap_seconds leaps;
    struct eop_table built_in, given;
    const struct eop_table *table; /* the upper of those, or NULL for neither */
    char *name;                    /* of the given one */
    size_t left_out;               /* of its rows */
    struct sky_memory *sky;
};

static struct earth *create(bool oriented, struct error *error)
{
    struct earth *earth = array_create(1, sizeof *earth, error);
    if (!earth)
        return NULL;
    earth->built_in.leaps = &earth->leaps;
    earth->table = oriented ? &earth->built_in : NULL;
    earth->sky = sky_memory_create(error);
    if (!earth->sky || !leap_seconds_load(LEAP_SECONDS_PATH, &earth->leaps, error) ||
        (oriented && !eop_table_fill_built_in(&earth->built_in, error)))
        earth_destroy(&earth);
    return earth;
}

struct earth *earth_create_from_rows(const char *name, struct eop_row *rows, size_t count,
                                     struct error *error)
{
    struct earth *earth = create(true, error);
    if (!earth)
        return NULL;
    earth->given = (struct eop_table){.leaps = &earth->leaps, .under = &earth->built_in};
    earth->table = &earth->given;
    earth->name = text_copy(name, error);
    if (!earth->name || !eop_table_fill(&earth->given, rows, count, error)) {
        error_prefix(error, "%s", name);
        earth_destroy(&earth);
    }
    return earth;
}

struct earth *earth_create(const char *eop_path, struct error *error)
{
    if (!eop_path || strcasecmp(eop_path, EARTH_NO_EOP) == 0)
        return create(!eop_path, error);
    struct eop_rows rows;
    struct earth *earth = eop_file_read(eop_path, &rows, error)
                              ? earth_create_from_rows(eop_path, rows.all, rows.count, error)
                              : NULL;
    if (earth)
        earth->left_out = rows.left_out;
    free(rows.all);
    return earth;
}

void earth_destroy(struct earth **earth)
{
    if (!*earth)
        return;
    free((*earth)->built_in.days);
    free((*earth)->given.days);
    free((*earth)->name);
    sky_memory_destroy(&(*earth)->sky);
    free(*earth);
    *earth = NULL;
}

enum earth_origin earth_origin(const struct earth *earth)
{
    return !earth->table ? EARTH_UNORIENTED : earth->name ? EARTH_GIVEN : EARTH_BUILT_IN;
}

struct sky_memory *earth_sky_memory(const struct earth *earth)
{
    return earth->sky;
}

struct tai earth_tai(const struct earth *earth, struct utc time)
{
    return tai_of_utc(&earth->leaps, time);
}

struct utc earth_utc(const struct earth *earth, struct tai time)
{
    return utc_of_tai(&earth->leaps, time);
}

struct earth_orientation earth_orientation_at(const struct earth *earth, struct tai time)
{
    if (!earth->table)
        return (struct earth_orientation){.ut1_minus_tai_s =
                                              eop_smoothed_utc_minus_tai_s(&earth->leaps, time)};
    struct eop eop = eop_table_at(earth->table, earth_utc(earth, time));
    return (struct earth_orientation){eop.value[EOP_UT1], eop.value[EOP_POLE_X],
                                      eop.value[EOP_POLE_Y], eop.sigma[EOP_UT1],
                                      fmax(eop.sigma[EOP_POLE_X], eop.sigma[EOP_POLE_Y])};
}

bool earth_check(const struct earth *earth, struct tai until, struct error *error)
{
    struct utc time = earth_utc(earth, until);
    return !earth->name || time.day + (time.second > 0) < earth->given.doubted_day ||
           FAIL(error, "%s: %s", earth->name, earth->given.doubt);
}

void earth_warn_uncovered(const struct earth *earth, struct utc_span span, const char *remedy,
                          const struct notes *notes)
{
    const struct eop_table *table = earth->table;
    if (earth->left_out > 0)
        note(notes, NOTE_WARNING, "%s: rows that lack a value are left out: %zu", earth->name,
             earth->left_out);
    if (!table || (eop_table_holds(table, span.from) && eop_table_holds(table, span.to)))
        return;
    double sigma_s = fmax(eop_table_at(table, span.from).sigma[EOP_UT1],
                          eop_table_at(table, span.to).sigma[EOP_UT1]);
    note(notes, NOTE_WARNING,
         "the Earth orientation (EOP) of %s covers only %s to %s; beyond that%s the Earth's "
         "rotation is known to %.0f m at geostationary height. Give a fuller finals2000A.all "
         "with %s",
         earth->name ? earth->name : "the built-in table", utc_format_day(table->first_day).text,
         utc_format_day(table->first_day + (int32_t)table->count - 1).text,
         earth->name ? " the built-in table takes over, and" : "",
         ceil(sigma_s * EARTH_ROTATION_RAD_PER_S * GEOSTATIONARY_RADIUS_M), remedy);
}
