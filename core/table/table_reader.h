/* A CSV table row by row, with columns found by name, as this program or a spreadsheet saved it. */
#ifndef GEOTDOA_CORE_TABLE_READER_H
#define GEOTDOA_CORE_TABLE_READER_H

#include "core/text/text_reader.h"
#include "core/time/utc.h"

/* Finds the header. The first `required` of the `count` names must be in it. Below, `column` is
 * an index into `names`, which is borrowed until the reader is closed. */
struct table_reader *table_reader_open(const char *path, const char *const names[], size_t count,
                                       size_t required, struct error *error);
enum read_result table_reader_next(struct table_reader *reader, struct error *error);
void table_reader_close(struct table_reader **reader);

/* The cell, unquoted and trimmed, until the next row; "" if the column is absent. */
const char *table_text(const struct table_reader *reader, size_t column);
/* These fail with the file, line, column and cell. */
bool table_number(const struct table_reader *reader, size_t column, double *value,
                  struct error *error);
bool table_time(struct table_reader *reader, size_t column, struct utc *time, struct error *error);
/* Fails with the file and line before the caller's own complaint about this row. */
void table_blame(const struct table_reader *reader, struct error *error, const char *format, ...)
    PRINTF_LIKE(3, 4);

#endif
