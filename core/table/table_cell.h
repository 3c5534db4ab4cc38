/* Users' text as a CSV cell. */
#ifndef GEOTDOA_CORE_TABLE_CELL_H
#define GEOTDOA_CORE_TABLE_CELL_H

#include "core/base/error.h"

/* `text` quoted where it must be, and never a spreadsheet formula, to free(). table_text reads
 * the same text back. */
char *table_cell_create(const char *text, struct error *error);

#endif
