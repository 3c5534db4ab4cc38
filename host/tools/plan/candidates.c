#include "host/tools/plan/candidates.h"

#include <stdlib.h>

#include "core/base/array.h"
#include "core/table/table_cell.h"
#include "core/table/table_reader.h"

enum { LATITUDE, LONGITUDE, HEIGHT, FIRST_NAME };
static const char *const COLUMNS[] = {"latitude_deg", "longitude_deg", "height_m",
                                      "name",         "station",       "site"};

static bool read_within(const struct table_reader *table, size_t column, double least, double most,
                        double *value, struct error *error)
{
    if (!table_number(table, column, value, error))
        return false;
    if (*value >= least && *value <= most)
        return true;
    table_blame(table, error, "%s is %s, but must be from %g to %g", COLUMNS[column],
                table_text(table, column), least, most);
    return false;
}

static bool add_site(struct candidates *list, struct table_reader *table, struct error *error)
{
    if (table_leaves_out_row(table))
        return true;
    for (size_t column = 0; column < FIRST_NAME; column++)
        table_assume_unit(table, column);
    const char *name = "";
    for (size_t column = FIRST_NAME; !*name && column < ARRAY_LENGTH(COLUMNS); column++)
        name = table_text(table, column);
    if (!*name) {
        table_blame(table, error, "the site has no name; put one in a column called name");
        return false;
    }
    struct candidate site = {0};
    if (!read_within(table, LATITUDE, -90, 90, &site.place.latitude_deg, error) ||
        !read_within(table, LONGITUDE, -180, 360, &site.place.longitude_deg, error) ||
        (!table_is_missing(table, HEIGHT) &&
         !read_within(table, HEIGHT, -1000, 10000, &site.place.height_m, error)) ||
        !ARRAY_RESERVE(list->sites, list->capacity, list->count + 1, error))
        return false;
    site.cell = table_cell_create(name, error);
    list->sites[list->count++] = site;
    return site.cell != NULL;
}

bool candidates_read(const char *path, struct candidates *list, const struct notes *notes,
                     struct error *error)
{
    *list = (struct candidates){0};
    struct table_reader *table =
        table_reader_open_typed(path, COLUMNS, ARRAY_LENGTH(COLUMNS), HEIGHT, notes, error);
    enum read_result result = READ_FAILED;
    while (table && (result = table_reader_next(table, error)) == READ_OK)
        if (!add_site(list, table, error))
            break;
    table_reader_close(&table);
    return result == READ_END && (list->count > 0 || FAIL(error, "%s lists no sites", path));
}

void candidates_release(struct candidates *list)
{
    for (size_t i = 0; i < list->count; i++)
        free(list->sites[i].cell);
    free(list->sites);
    *list = (struct candidates){0};
}
