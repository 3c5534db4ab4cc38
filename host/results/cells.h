/* Cells of the orbit stage's small tables. The caller checks the stream. */
#ifndef GEOTDOA_HOST_STAGES_ORBIT_CELLS_H
#define GEOTDOA_HOST_STAGES_ORBIT_CELLS_H

#include <stdio.h>

#include "core/text/number.h"

/* Without a line end. */
static inline void cells_write_names(FILE *stream, const char *const names[], size_t count)
{
    for (size_t i = 0; i < count; i++)
        fprintf(stream, "%s%s", i ? "," : "", names[i]);
}

/* After a comma. */
static inline void cells_write_number(FILE *stream, double value, int decimals)
{
    char text[NUMBER_TEXT_SIZE];
    fprintf(stream, ",%.*s", (int)(number_put_fixed(text, value, decimals) - text), text);
}

#endif
