/* How long work tells its caller how far it is. */
#ifndef GEOTDOA_CORE_PROGRESS_H
#define GEOTDOA_CORE_PROGRESS_H

struct progress {
    /* Called from any thread, as often as is handy. `unit` is plural; done == total ends it. */
    void (*show)(void *context, const char *stage, const char *unit, double done, double total);
    void *context;
};

/* For work that nobody watches. */
extern const struct progress progress_unseen;

#endif
