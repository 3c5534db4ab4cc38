/* Cells of the small tables that go straight to a stream. The caller checks the stream. */
#ifndef GEOTDOA_HOST_RESULTS_CELLS_H
#define GEOTDOA_HOST_RESULTS_CELLS_H

#include <stdio.h>

#include "core/text/number.h"

/* Without a line end. */
static inline void cells_write_names(FILE *stream, const char *const names[], size_t count)
{
    for (size_t i = 0; i < count; i++)
        fprintf(stream, "%s%s", i ? "," : "", names[i]);
}

/* After a comma. A value that is not finite leaves its cell empty. */
static inline void cells_write_number(FILE *stream, double value, int decimals)
{
    char text[NUMBER_TEXT_SIZE];
    fprintf(stream, ",%.*s", (int)(number_put_fixed(text, value, decimals) - text), text);
}

static inline void cells_write_numbers(FILE *stream, const double values[], size_t count,
                                       int decimals)
{
    for (size_t i = 0; i < count; i++)
        cells_write_number(stream, values[i], decimals);
}

#endif
