/* An arena owns things that end together, and releases them newest first. So an object that lives
 * in one, with its arrays, needs no destructor. It is one thread's at a time. */
#ifndef GEOTDOA_CORE_ARENA_H
#define GEOTDOA_CORE_ARENA_H

#include "core/base/array.h"

/* Zeroed, it is empty. */
struct arena {
    struct arena_item *newest;
    bool failed; /* to give cleared memory; one look at this checks a row of arrays */
};

/* Has `release` called with `object` in the end, or at once after a failure. */
bool arena_own(struct arena *arena, void (*release)(void *object), void *object,
               struct error *error);
/* Cleared memory. */
void *arena_allocate(struct arena *arena, size_t size, struct error *error);
void *arena_array(struct arena *arena, size_t count, size_t item_size, struct error *error);

/* As ARRAY_RESERVE. The pointer `items` (NULL at first) must stay where it is while the arena
 * lasts, as it does in memory from arena_allocate. */
#define ARENA_RESERVE(arena, items, wanted, error)                                                 \
    arena_reserve((arena), &(items), (wanted), sizeof(__typeof__(*(items))), (error))
bool arena_reserve(struct arena *arena, void *items_address, size_t wanted, size_t item_size,
                   struct error *error);

/* Releases what it has gained since `earlier` was copied from it. */
void arena_rewind(struct arena *arena, struct arena earlier);

static inline void arena_release(struct arena *arena)
{
    arena_rewind(arena, (struct arena){0});
}

#endif
