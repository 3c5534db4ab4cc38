#include "core/base/array.h"

#include <stdlib.h>
#include <string.h>

bool array_reserve(void *items_address, size_t *capacity, size_t wanted, size_t item_size,
                   struct error *error)
{
    if (wanted <= *capacity)
        return true;
    size_t grown = *capacity + *capacity / 2 + 8;
    if (grown < wanted)
        grown = wanted;
    void *items;
    memcpy(&items, items_address, sizeof items);
    items = reallocarray(items, grown, item_size);
    if (!items)
        return FAIL_MEMORY(error);
    memcpy(items_address, &items, sizeof items);
    *capacity = grown;
    return true;
}

void *array_create(size_t count, size_t item_size, struct error *error)
{
    void *items = calloc(count ? count : 1, item_size);
    if (!items)
        error_set_memory(error);
    return items;
}
