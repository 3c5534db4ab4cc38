/* A CSV table row by row, with columns found by name, as this program or a spreadsheet saved it.
 * Numbers come in the unit that ends their column's name, whichever the file has (heading.h). */
#ifndef GEOTDOA_CORE_TABLE_READER_H
#define GEOTDOA_CORE_TABLE_READER_H

#include "core/base/notes.h"
#include "core/text/text_reader.h"
#include "core/time/utc.h"

/* Finds the header. The first `required` of the `count` names must be in it. Below, `column` is
 * an index into `names`, which is borrowed until the reader is closed. */
struct table_reader *table_reader_open(const char *path, const char *const names[], size_t count,
                                       size_t required, struct error *error);
/* The same for a table that a user gives. Its end tells `notes` of each column and row that was
 * passed over. Columns that show a second satellite, or another time scale or unit, are errors. */
struct table_reader *table_reader_open_typed(const char *path, const char *const names[],
                                             size_t count, size_t required,
                                             const struct notes *notes, struct error *error);

/* What the cells must be under any heading of a typed table that shows a satellite, or a frame. */
struct table_demand {
    bool (*accepts)(const void *context, const char *cell);
    const void *context;
    const char *but; /* ends the complaint */
};
void table_demand_satellite(struct table_reader *reader, struct table_demand demand);
/* In its place, for a table that may be of several satellites, which have numbers from 0. Rows that
 * are nobody's are passed over, and the end names their satellites. */
struct table_choice {
    int (*number_of)(const void *context, const char *cell); /* or -1 */
    const void *context;
    int only;    /* the one whose rows are read, or -1 for all */
    int unnamed; /* whose a table without such a column is; with -1 it is refused */
};
void table_choose_satellite(struct table_reader *reader, struct table_choice choice);
/* The number of this row's. */
int table_satellite(const struct table_reader *reader);
void table_demand_frame(struct table_reader *reader, struct table_demand demand);

enum read_result table_reader_next(struct table_reader *reader, struct error *error);
/* In a plain file that is sorted by the time in `column`, skips nearly all rows before `time`, by
 * bisection. Complaints then name no line. After a failure the reader can only be closed. */
bool table_reader_seek(struct table_reader *reader, size_t column, struct utc time,
                       struct error *error);
void table_reader_close(struct table_reader **reader);

/* The cell, unquoted and trimmed, until the next row; "" if the column is absent. */
const char *table_text(const struct table_reader *reader, size_t column);
/* Whether it is empty, or says that there is no value, as NaN and #DIV/0! do. */
bool table_is_missing(const struct table_reader *reader, size_t column);
/* The same but for a spreadsheet's error, which stands for a value that was meant. */
bool table_is_blank(const struct table_reader *reader, size_t column);
/* Whether the table is typed and this row lacks a required cell. It is then counted as left out. */
bool table_leaves_out_row(struct table_reader *reader);
/* These fail with the file, line, column and cell. */
bool table_number(const struct table_reader *reader, size_t column, double *value,
                  struct error *error);
bool table_time(struct table_reader *reader, size_t column, struct utc *time, struct error *error);
/* Fails with the file and line before the caller's own complaint about this row. */
void table_blame(const struct table_reader *reader, struct error *error, const char *format, ...)
    PRINTF_LIKE(3, 4);

/* Once there is a row: false if the column is there but names no unit, which table_number refuses.
 */
bool table_has_unit(const struct table_reader *reader, size_t column);
/* Takes such a column to be in its name's unit, and says so. */
void table_assume_unit(struct table_reader *reader, size_t column);
/* If the column is absent, a heading that is not read and holds `part`; else NULL. */
const char *table_heading_like(const struct table_reader *reader, size_t column, const char *part);

#endif
