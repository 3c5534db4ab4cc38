/* Arithmetic of counts and sizes. */
#ifndef GEOTDOA_CORE_SIZE_H
#define GEOTDOA_CORE_SIZE_H

#include <stddef.h>

static inline size_t size_min(size_t a, size_t b)
{
    return a < b ? a : b;
}

static inline size_t size_max(size_t a, size_t b)
{
    return a > b ? a : b;
}

/* How many parts of `each` hold `count`. */
static inline size_t size_parts(size_t count, size_t each)
{
    return (count + each - 1) / each;
}

#endif
