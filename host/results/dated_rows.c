#include "host/results/dated_rows.h"

#include <math.h>
#include <unistd.h>

static bool read_row(struct table_reader *reader, size_t numbers, struct dated_row *row,
                     struct error *error)
{
    for (size_t i = 0; i < numbers; i++) {
        row->numbers[i] = NAN;
        if (*table_text(reader, i + 1) && !table_number(reader, i + 1, &row->numbers[i], error))
            return false;
    }
    return table_time(reader, 0, &row->time, error);
}

bool dated_rows_read(const char *path, const struct dated_table *table, void *context,
                     struct error *error)
{
    if (access(path, F_OK) != 0)
        return true;
    struct table_reader *reader =
        table_reader_open(path, table->columns, table->count, table->numbers + 1, error);
    struct dated_row row = {.table = reader};
    enum read_result result = READ_FAILED;
    while (reader && (result = table_reader_next(reader, error)) == READ_OK)
        if (!read_row(reader, table->numbers, &row, error) || !table->take(context, &row, error))
            break;
    table_reader_close(&reader);
    return result == READ_END;
}
