/* The one reader of the tables whose rows are of a time and a baseline. It finds the columns by
 * name, and checks each cell against the range of its column. tables.md explains them. */
#ifndef GEOTDOA_HOST_RESULTS_BASELINE_ROW_H
#define GEOTDOA_HOST_RESULTS_BASELINE_ROW_H

#include "core/table/table_reader.h"
#include "host/results/tables.h"

enum baseline_table {
    TABLE_TDOA,
    TABLE_BARE_TDOA, /* the same, but that it need have no q */
    TABLE_AVERAGES,
    TABLE_BARE_AVERAGES, /* only what the report shows, so it need have no sigma_ns */
    TABLE_RESIDUALS,
};

enum baseline_column {
    COLUMN_TIME,
    COLUMN_STATION,
    COLUMN_REFERENCE,
    COLUMN_SATELLITE,
    /* The numbers: */
    COLUMN_TDOA,
    COLUMN_RESIDUAL,
    COLUMN_Q,
    COLUMN_FLAGS,
    COLUMN_DELAY,
    COLUMN_SIGMA,
    COLUMN_SECOND_SIGMA, /* that of tdoa/ */
    COLUMN_REFERENCE_SIGMA,
    COLUMN_COUNT,
    COLUMN_SD,
    COLUMN_REOPENED,
    COLUMN_USED,
    BASELINE_COLUMNS
};

/* A row that does not say has NaN, or the value in brackets. */
struct baseline_row {
    struct utc time;
    int station, reference; /* indices into the network's */
    double tdoa_ns, residual_ns, q, delay_ns, sigma_ns, sd_ns;
    int count;                 /* [0] */
    unsigned flags;            /* of enum tdoa_flag [0] */
    unsigned reopened;         /* [0] */
    bool used;                 /* [true] */
    double reference_sigma_ns; /* [0] */
};

struct baseline_rows {
    const struct network *network;
    const struct notes *notes;
    struct table_reader *table;
    enum baseline_table kind;
    const char *names[BASELINE_COLUMNS];
    size_t places[BASELINE_COLUMNS]; /* of each column in `names` */
    bool of_day;
    struct utc latest;
    size_t unknown_rows;
    struct error first_unknown;
};

/* `rows` is not to be moved, and may be closed after a failure. `path` is NULL after an earlier
 * one. With a `day`, it is a result table: rows must be of that day and in order of time, and those
 * of a station that the settings no longer hold are left out. With NULL it is a user's: rows are in
 * any order, an unknown station is an error, and `notes` hears of the rows and
 * columns that are passed over. */
bool baseline_rows_open(struct baseline_rows *rows, enum baseline_table kind, const char *path,
                        const int32_t *day, const struct network *network,
                        const struct notes *notes, struct error *error);
/* The same for the day's table in a result folder. */
bool baseline_rows_open_day(struct baseline_rows *rows, enum baseline_table kind,
                            const char *out_dir, int32_t day, const struct network *network,
                            const struct notes *notes, struct error *error);
/* Warns of the rows that were left out. */
void baseline_rows_close(struct baseline_rows *rows);

/* Gives the time and the stations. The numbers are read on demand, since most of a run's time would
 * go on those that are not wanted. */
enum read_result baseline_rows_next(struct baseline_rows *rows, struct baseline_row *row,
                                    struct error *error);
/* Reads all of the row's numbers. */
bool baseline_rows_read(const struct baseline_rows *rows, struct baseline_row *row,
                        struct error *error);
/* Reads one, of a column of this kind of table. An empty cell leaves `value` alone, unless the
 * table must have that column. */
bool baseline_rows_number(const struct baseline_rows *rows, enum baseline_column column,
                          double *value, struct error *error);

static inline const char *baseline_rows_text(const struct baseline_rows *rows,
                                             enum baseline_column column)
{
    return table_text(rows->table, rows->places[column]);
}

/* The hardware delay that has been taken out of the row's TDOA, once its delay_ns is read. */
static inline double baseline_row_delay_ps(const struct network *network,
                                           const struct baseline_row *row)
{
    return isnan(row->delay_ns) ? delay_assumed_ps(network, row->station, row->reference, row->time)
                                : row->delay_ns * 1e3;
}

#endif
