#include "host/results/orbit_rows.h"

#include <string.h>

#include "core/base/array.h"
#include "core/file/path.h"
#include "core/table/table_reader.h"

enum { EPOCH, STATUS, STATE, SIGMA = STATE + 6, COLUMNS = SIGMA + 3 };
static const char *const columns[COLUMNS] = {"epoch",     "status",    "x_m",      "y_m",
                                             "z_m",       "vx_m_s",    "vy_m_s",   "vz_m_s",
                                             "sigma_r_m", "sigma_t_m", "sigma_n_m"};

static bool add_row(struct table_reader *table, struct utc_span span, size_t wanted,
                    struct orbit_rows *rows, struct error *error)
{
    struct orbit_row row = {.good = strcmp(table_text(table, STATUS), "good") == 0};
    if (!table_time(table, EPOCH, &row.epoch, error))
        return false;
    if (row.epoch.day < span.from.day || row.epoch.day > span.to.day)
        return true;
    if (rows->count > 0 && row.epoch.day <= rows->all[rows->count - 1].epoch.day) {
        table_blame(table, error, "the days are not in order; run `geotdoa orbit` again");
        return false;
    }
    for (size_t i = STATE; i < wanted; i++)
        if (!table_number(table, i, i < SIGMA ? &row.state[i - STATE] : &row.sigma_rtn_m[i - SIGMA],
                          error))
            return false;
    if (!ARRAY_RESERVE(rows->all, rows->capacity, rows->count + 1, error))
        return false;
    rows->all[rows->count++] = row;
    return true;
}

bool orbit_rows_read(const char *out_dir, struct utc_span span, bool with_numbers,
                     struct orbit_rows *rows, struct error *error)
{
    *rows = (struct orbit_rows){0};
    size_t wanted = with_numbers ? COLUMNS : STATE;
    struct path_text path = path_print("%s/orbits.csv", out_dir);
    bool found =
        (!path_is_missing(path.text) ||
         FAIL(error, "there is no %s; run `geotdoa orbit` first, or name the results with -o",
              path.text));
    struct table_reader *table =
        found ? table_reader_open(path.text, columns, wanted, wanted, error) : NULL;
    enum read_result result = READ_FAILED;
    while (table && (result = table_reader_next(table, error)) == READ_OK)
        if (!add_row(table, span, wanted, rows, error))
            break;
    table_reader_close(&table);
    return result == READ_END &&
           (rows->count > 0 || FAIL(error, "%s has no orbit in that span", path.text));
}
