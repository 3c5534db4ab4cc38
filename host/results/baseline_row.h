/* The four columns that tables of delays begin with, read and checked. */
#ifndef GEOTDOA_HOST_RESULTS_BASELINE_ROW_H
#define GEOTDOA_HOST_RESULTS_BASELINE_ROW_H

#include "core/settings/network.h"
#include "core/table/table_reader.h"

/* The table's list of columns starts with these. */
#define BASELINE_COLUMN_NAMES "time", "station", "reference", "tdoa_ns"
enum { BASELINE_COLUMNS = 4 };

struct baseline_row {
    struct utc time;
    int station, reference; /* indices into the network's */
};

/* With `network` and `table` alone: rows in any order, and an unknown station is an error. */
struct baseline_rows {
    const struct network *network;
    struct table_reader *table; /* the caller's to open */
    const struct notes *notes;
    bool of_day;
    struct utc latest;
    size_t unknown_rows;
    struct error first_unknown;
};

/* For a day's result table: rows must be of that day and in order of time, and those of a station
 * that the settings no longer hold are left out. */
struct baseline_rows baseline_rows_of_day(const struct network *network, int32_t day,
                                          const struct notes *notes);
enum read_result baseline_rows_next(struct baseline_rows *rows, struct baseline_row *row,
                                    struct error *error);
/* The delay of the row that was read last. */
bool baseline_rows_tdoa(const struct baseline_rows *rows, double *tdoa_ns, struct error *error);
/* Its delay_ns, which is in `column`. Leaves the value alone if the cell is empty. */
bool baseline_rows_delay(const struct baseline_rows *rows, size_t column, double *delay_ns,
                         struct error *error);
/* Closes the table, if it is open, and warns of the rows that were left out. */
void baseline_rows_close(struct baseline_rows *rows);

#endif
