/* Some of a batch's pairs, perhaps with other windows or frames, to be correlated together. */
#ifndef GEOTDOA_HOST_METHOD_SELECTION_H
#define GEOTDOA_HOST_METHOD_SELECTION_H

#include "core/base/arena.h"
#include "host/correlator/backend/batch.h"

/* Starts zeroed. */
struct selection {
    size_t *origins; /* each one's index in the batch */
    struct correlator_pair *pairs;
    struct correlator_peak *peaks;
    size_t count;
};

/* Empties it, and makes room for `most` pairs. */
static inline bool selection_reserve(struct selection *selection, struct arena *arena, size_t most,
                                     struct error *error)
{
    selection->count = 0;
    return ARENA_RESERVE(arena, selection->origins, most, error) &&
           ARENA_RESERVE(arena, selection->pairs, most, error) &&
           ARENA_RESERVE(arena, selection->peaks, most, error);
}

static inline void selection_add(struct selection *selection, size_t origin,
                                 struct correlator_pair pair)
{
    selection->origins[selection->count] = origin;
    selection->pairs[selection->count++] = pair;
}

#endif
