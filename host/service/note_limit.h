/* Notes from work that is done over and over: its accounts are dropped, and a warning that differs
 * from an earlier one only in its numbers is given once an hour. */
#ifndef GEOTDOA_HOST_SERVICE_NOTE_LIMIT_H
#define GEOTDOA_HOST_SERVICE_NOTE_LIMIT_H

#include <pthread.h>
#include <stdint.h>

#include "core/base/notes.h"

enum { NOTE_LIMIT_KINDS = 256 };

struct note_limit {
    struct notes notes; /* the ones to write to */
    const struct notes *to;
    pthread_mutex_t mutex;
    struct {
        uint64_t hash;
        double until_s;
    } said[NOTE_LIMIT_KINDS];
};

/* `to` is borrowed, and `limit` must not move. */
void note_limit_init(struct note_limit *limit, const struct notes *to);

#endif
