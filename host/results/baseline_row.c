#include "host/results/baseline_row.h"

#include <limits.h>
#include <stdlib.h>
#include <string.h>

#include "host/results/day_file.h"
#include "host/results/our_satellite.h"
#include "od/network/reduce.h"

enum range { ABOUT_ZERO, FROM_ZERO, ABOVE_ZERO, WHOLE };

static const struct {
    const char *name;
    double most;
    enum range range;
    bool dispensable; /* so that a spreadsheet's error counts as an empty cell */
} columns[BASELINE_COLUMNS] = {
    [COLUMN_TIME] = {.name = "time"},
    [COLUMN_STATION] = {.name = "station"},
    [COLUMN_REFERENCE] = {.name = "reference"},
    [COLUMN_SATELLITE] = {.name = "satellite"},
    [COLUMN_TDOA] = {"tdoa_ns", BASELINE_LIMIT_NS, ABOUT_ZERO, false},
    [COLUMN_RESIDUAL] = {"residual_ns", BASELINE_LIMIT_NS, ABOUT_ZERO, false},
    [COLUMN_Q] = {"q", BASELINE_LIMIT_NS, ABOUT_ZERO, false},
    [COLUMN_FLAGS] = {"flags", UINT16_MAX, WHOLE, false},
    [COLUMN_DELAY] = {"delay_ns", BASELINE_LIMIT_NS, ABOUT_ZERO, false},
    [COLUMN_SIGMA] = {"sigma_ns", BASELINE_LIMIT_NS, ABOVE_ZERO, false},
    [COLUMN_SECOND_SIGMA] = {"sigma_ns", BASELINE_LIMIT_NS, FROM_ZERO, true},
    [COLUMN_REFERENCE_SIGMA] = {"reference_sigma_ns", BASELINE_LIMIT_NS, FROM_ZERO, true},
    [COLUMN_COUNT] = {"count", INT_MAX, FROM_ZERO, true},
    [COLUMN_SD] = {"sd_ns", BASELINE_LIMIT_NS, FROM_ZERO, true},
    [COLUMN_REOPENED] = {"reopened", REOPENED_STATION | REOPENED_REFERENCE, FROM_ZERO, true},
    [COLUMN_USED] = {"used", 1, FROM_ZERO, false},
};

/* All start with the time and the two stations. */
enum { KEY_COLUMNS = COLUMN_REFERENCE + 1 };

static const struct {
    const char *folder;
    size_t required;                             /* the first so many, with the keys */
    enum baseline_column more[BASELINE_COLUMNS]; /* ends with 0 */
} kinds[] = {
    [TABLE_TDOA] = {TDOA_FOLDER,
                    5,
                    {COLUMN_TDOA, COLUMN_Q, COLUMN_FLAGS, COLUMN_DELAY, COLUMN_SECOND_SIGMA,
                     COLUMN_REFERENCE_SIGMA}},
    [TABLE_BARE_TDOA] = {TDOA_FOLDER, 4, {COLUMN_TDOA, COLUMN_Q, COLUMN_FLAGS, COLUMN_DELAY}},
    [TABLE_AVERAGES] = {AVERAGES_FOLDER,
                        5,
                        {COLUMN_TDOA, COLUMN_SIGMA, COLUMN_COUNT, COLUMN_SD, COLUMN_REOPENED,
                         COLUMN_DELAY, COLUMN_REFERENCE_SIGMA, COLUMN_SATELLITE}},
    [TABLE_BARE_AVERAGES] = {AVERAGES_FOLDER, 4, {COLUMN_TDOA, COLUMN_COUNT, COLUMN_SD}},
    [TABLE_RESIDUALS] = {RESIDUALS_FOLDER, 4, {COLUMN_RESIDUAL, COLUMN_USED}},
};

bool baseline_rows_open(struct baseline_rows *rows, enum baseline_table kind, const char *path,
                        const int32_t *day, const struct network *network,
                        const struct notes *notes, struct error *error)
{
    *rows = (struct baseline_rows){network, notes, .kind = kind, .of_day = day != NULL,
                                   .latest.day = day ? *day : 0};
    size_t count = 0, required = kinds[kind].required;
    for (; count < KEY_COLUMNS || kinds[kind].more[count - KEY_COLUMNS]; count++) {
        size_t column = count < KEY_COLUMNS ? count : kinds[kind].more[count - KEY_COLUMNS];
        rows->names[count] = columns[column].name;
        rows->places[column] = count;
    }
    if (path)
        rows->table =
            !day ? table_reader_open_typed(path, rows->names, count, required, notes, error)
                 : table_reader_open(path, rows->names, count, required, error);
    if (!day)
        our_satellite_demand(rows->table, network, true);
    return rows->table != NULL;
}

bool baseline_rows_open_day(struct baseline_rows *rows, enum baseline_table kind,
                            const char *out_dir, int32_t day, const struct network *network,
                            const struct notes *notes, struct error *error)
{
    char *path = day_file_path(out_dir, kinds[kind].folder, day, error);
    bool opened = baseline_rows_open(rows, kind, path, &day, network, notes, error);
    free(path);
    return opened;
}

static bool check_order(struct baseline_rows *rows, struct utc time, struct error *error)
{
    if (time.day != rows->latest.day) {
        table_blame(rows->table, error, "%s is not on %s, the day that this file is for",
                    table_text(rows->table, COLUMN_TIME), utc_format_day(rows->latest.day).text);
        return false;
    }
    if (time.second < rows->latest.second) {
        table_blame(rows->table, error, "%s comes after %s; sort the rows by time",
                    table_text(rows->table, COLUMN_TIME), utc_format_short(rows->latest).text);
        return false;
    }
    rows->latest = time;
    return true;
}

/* Returns whether reading goes on. */
static bool pass_over_unknown(struct baseline_rows *rows, const char *name, struct error *error)
{
    if (rows->unknown_rows == 0)
        table_blame(rows->table, rows->of_day ? &rows->first_unknown : error,
                    "there is no station \"%s\" in %s", name, rows->network->path);
    rows->unknown_rows += rows->of_day;
    return rows->of_day;
}

enum read_result baseline_rows_next(struct baseline_rows *rows, struct baseline_row *row,
                                    struct error *error)
{
    enum read_result result = READ_OK;
    while ((result = table_reader_next(rows->table, error)) == READ_OK) {
        if (table_leaves_out_row(rows->table))
            continue;
        if (!table_time(rows->table, COLUMN_TIME, &row->time, error) ||
            (rows->of_day && !check_order(rows, row->time, error)))
            return READ_FAILED;
        const char *station = table_text(rows->table, COLUMN_STATION);
        const char *reference = table_text(rows->table, COLUMN_REFERENCE);
        row->station = network_find_station(rows->network, station);
        row->reference = network_find_station(rows->network, reference);
        if (row->station < 0 || row->reference < 0) {
            if (!pass_over_unknown(rows, row->station < 0 ? station : reference, error))
                return READ_FAILED;
        } else if (row->station == row->reference) {
            table_blame(rows->table, error, "\"%s\" is both the station and the reference",
                        station);
            return READ_FAILED;
        } else {
            break;
        }
    }
    return result;
}

static bool is_in_range(double value, enum range range, double most)
{
    double least = range == ABOUT_ZERO ? -most : 0;
    return value >= least && value <= most && (range != ABOVE_ZERO || value > 0) &&
           (range != WHOLE || value == (double)(int64_t)value);
}

bool baseline_rows_number(const struct baseline_rows *rows, enum baseline_column column,
                          double *value, struct error *error)
{
    static const char *const rules[][2] = {[ABOUT_ZERO] = {"within", " of 0"},
                                           [FROM_ZERO] = {"from 0 to", ""},
                                           [ABOVE_ZERO] = {"above 0 and at most", ""},
                                           [WHOLE] = {"a whole number from 0 to", ""}};
    size_t place = rows->places[column];
    /* Nearly every row has this, and parsing it would cost `average` a twentieth of its time. */
    if (column == COLUMN_FLAGS && strcmp(table_text(rows->table, place), "0") == 0) {
        *value = 0;
        return true;
    }
    if (place >= kinds[rows->kind].required &&
        (columns[column].dispensable ? table_is_missing : table_is_blank)(rows->table, place))
        return true;
    if (!table_number(rows->table, place, value, error))
        return false;
    enum range range = columns[column].range;
    if (is_in_range(*value, range, columns[column].most))
        return true;
    table_blame(rows->table, error, "%s is %s, but must be %s %g%s", columns[column].name,
                table_text(rows->table, place), rules[range][0], columns[column].most,
                rules[range][1]);
    return false;
}

bool baseline_rows_read(const struct baseline_rows *rows, struct baseline_row *row,
                        struct error *error)
{
    double read[BASELINE_COLUMNS] = {
        [COLUMN_TDOA] = NAN,  [COLUMN_RESIDUAL] = NAN, [COLUMN_Q] = NAN, [COLUMN_DELAY] = NAN,
        [COLUMN_SIGMA] = NAN, [COLUMN_SD] = NAN,       [COLUMN_USED] = 1};
    for (const enum baseline_column *column = kinds[rows->kind].more; *column; column++)
        if (*column >= COLUMN_TDOA && !baseline_rows_number(rows, *column, &read[*column], error))
            return false;
    *row = (struct baseline_row){row->time,
                                 row->station,
                                 row->reference,
                                 read[COLUMN_TDOA],
                                 read[COLUMN_RESIDUAL],
                                 read[COLUMN_Q],
                                 read[COLUMN_DELAY],
                                 read[COLUMN_SIGMA],
                                 read[COLUMN_SD],
                                 (int)read[COLUMN_COUNT],
                                 (unsigned)read[COLUMN_FLAGS],
                                 (unsigned)read[COLUMN_REOPENED],
                                 read[COLUMN_USED] != 0,
                                 read[COLUMN_REFERENCE_SIGMA]};
    return true;
}

void baseline_rows_close(struct baseline_rows *rows)
{
    if (rows->table && rows->unknown_rows > 0)
        note(rows->notes, NOTE_WARNING, "%s; rows of unknown stations left out: %zu",
             rows->first_unknown.text, rows->unknown_rows);
    table_reader_close(&rows->table);
}
