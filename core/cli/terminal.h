/* Messages and the progress bar, on standard error. The bar is drawn only on a terminal. */
#ifndef GEOTDOA_CORE_TERMINAL_H
#define GEOTDOA_CORE_TERMINAL_H

#include <pthread.h>

#include "core/base/notes.h"
#include "core/base/progress.h"

struct terminal {
    struct notes notes;
    struct progress progress;
    bool interactive;
    pthread_mutex_t mutex; /* guards the stream and what follows */
    char stage[32];        /* of the bar; empty between stages */
    double started_s, started_at, drawn_s;
    char bar[256]; /* what is on the last line now */
};

/* The terminal must stay where it is while `notes` and `progress` are in use. */
void terminal_init(struct terminal *terminal);
/* Flushes standard output, says why if the program failed, and gives its exit status. */
int terminal_finish(struct terminal *terminal, const char *label, bool done, struct error *error);

#endif
