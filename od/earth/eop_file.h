/* The published tables of Earth orientation parameters. */
#ifndef GEOTDOA_OD_EOP_FILE_H
#define GEOTDOA_OD_EOP_FILE_H

#include "od/earth/eop_table.h"

struct eop_rows {
    struct eop_row *all; /* to free(), even after a failure */
    size_t count, capacity;
    size_t left_out; /* rows that lack a value */
};

/* The rows, as they come, of the IERS's finals2000A (its Bulletin A values) or C04, or of
 * CelesTrak's EOP. Each is read as text or as CSV, and several may be joined end to end. */
bool eop_file_read(const char *path, struct eop_rows *rows, struct error *error);

#endif
