/* Users' text as a CSV cell. */
#ifndef GEOTDOA_CORE_TABLE_CELL_H
#define GEOTDOA_CORE_TABLE_CELL_H

#include "core/base/error.h"

/* `text` quoted where it must be, and never a spreadsheet formula, to free(). table_text reads
 * the same text back, except that control characters and bytes that are not UTF-8 are spelt as
 * \xNN: a row is always one line of UTF-8. */
char *table_cell_create(const char *text, struct error *error);

/* An unquoted cell without the apostrophe that kept it from being a formula. */
const char *table_cell_unguard(const char *cell);

#endif
