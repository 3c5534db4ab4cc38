/* One row of a CSV file, cut into cells. */
#ifndef GEOTDOA_CORE_CSV_ROW_H
#define GEOTDOA_CORE_CSV_ROW_H

#include <stddef.h>

#include "core/base/error.h"

struct csv_row {
    char **cells; /* into the text that was cut; the array is the owner's to free() */
    size_t count, capacity;
    bool has_quotes;
};

/* Whether `text` ends within a quoted cell, given whether it starts within one. */
bool csv_ends_in_quotes(const char *text, char delimiter, bool starts_in_quotes);
/* Cuts `text` in place. Cells lose their quotes, and the blanks outside those. A space for
 * `delimiter` stands for any run of blanks. */
bool csv_row_cut(struct csv_row *row, char *text, char delimiter, struct error *error);

#endif
