/* Arrays that grow. */
#ifndef GEOTDOA_CORE_ARRAY_H
#define GEOTDOA_CORE_ARRAY_H

#include <stddef.h>

#include "core/base/error.h"

#define ARRAY_LENGTH(array) (sizeof(array) / sizeof(array)[0])

/* Makes room for `wanted` items in the heap array `items` (NULL at first), whose room is
 * `capacity`; both are lvalues. New room is not cleared. On failure the array is as it was. */
#define ARRAY_RESERVE(items, capacity, wanted, error)                                              \
    array_reserve(&(items), &(capacity), (wanted), sizeof(__typeof__(*(items))), (error))

bool array_reserve(void *items_address, size_t *capacity, size_t wanted, size_t item_size,
                   struct error *error);

/* A cleared array to free(); never NULL on success, even for no items. */
void *array_create(size_t count, size_t item_size, struct error *error);

#endif
