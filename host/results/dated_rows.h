/* Reads a result table whose wanted columns are a time, then numbers, then texts. */
#ifndef GEOTDOA_HOST_RESULTS_DATED_ROWS_H
#define GEOTDOA_HOST_RESULTS_DATED_ROWS_H

#include "core/table/table_reader.h"

enum { DATED_COLUMNS = 11 };

struct dated_row {
    struct utc time;
    double numbers[DATED_COLUMNS];    /* NaN for an empty cell */
    const struct table_reader *table; /* for the texts, whose columns may be absent */
};

struct dated_table {
    const char *columns[DATED_COLUMNS];
    size_t numbers, count; /* the second counts every column */
    bool (*take)(void *context, const struct dated_row *row, struct error *error);
};

/* A missing file has no rows. Of a damaged one, those before the fault have been taken. */
bool dated_rows_read(const char *path, const struct dated_table *table, void *context,
                     struct error *error);

#endif
