/* The numbers of the tables that the tools print. */
#ifndef GEOTDOA_HOST_TOOLS_COMMON_COLUMNS_H
#define GEOTDOA_HOST_TOOLS_COMMON_COLUMNS_H

#include <stdio.h>

#include "core/text/number.h"

/* Each after a comma. A value that is not finite leaves its cell empty. */
static inline void columns_put(FILE *out, const double values[], size_t count, int decimals)
{
    for (size_t i = 0; i < count; i++) {
        char text[NUMBER_TEXT_SIZE + 1] = ",";
        fwrite(text, 1, (size_t)(number_put_fixed(text + 1, values[i], decimals) - text), out);
    }
}

#endif
