#include "core/base/arena.h"

#include <stdlib.h>
#include <string.h>

struct arena_item {
    struct arena_item *older;
    void (*release)(void *object);
    void *object;
};

/* An array lies after one of these, and grows in their units. */
union head {
    size_t capacity;
    max_align_t alignment;
};

bool arena_own(struct arena *arena, void (*release)(void *object), void *object,
               struct error *error)
{
    struct arena_item *item = array_create(1, sizeof *item, error);
    if (!item) {
        release(object);
        return false;
    }
    *item = (struct arena_item){arena->newest, release, object};
    arena->newest = item;
    return true;
}

void *arena_array(struct arena *arena, size_t count, size_t item_size, struct error *error)
{
    void *memory = array_create(count, item_size, error);
    if (memory && arena_own(arena, free, memory, error))
        return memory;
    arena->failed = true;
    return NULL;
}

void *arena_allocate(struct arena *arena, size_t size, struct error *error)
{
    return arena_array(arena, 1, size, error);
}

static union head *head_of(const void *items_address)
{
    union head *items;
    memcpy(&items, items_address, sizeof(void *));
    return items ? items - 1 : NULL;
}

static void release_array(void *items_address)
{
    free(head_of(items_address));
    memcpy(items_address, &(void *){NULL}, sizeof(void *));
}

bool arena_reserve(struct arena *arena, void *items_address, size_t wanted, size_t item_size,
                   struct error *error)
{
    union head *head = head_of(items_address);
    size_t capacity = head ? head->capacity : 0, bytes = 0;
    if (__builtin_mul_overflow(wanted, item_size, &bytes))
        return FAIL_MEMORY(error);
    if ((!head && !arena_own(arena, release_array, items_address, error)) ||
        !ARRAY_RESERVE(head, capacity, bytes / sizeof *head + 2, error))
        return false;
    head->capacity = capacity;
    memcpy(items_address, &(void *){head + 1}, sizeof(void *));
    return true;
}

void arena_rewind(struct arena *arena, struct arena earlier)
{
    while (arena->newest != earlier.newest) {
        struct arena_item *item = arena->newest;
        arena->newest = item->older;
        item->release(item->object);
        free(item);
    }
    arena->failed = earlier.failed;
}
