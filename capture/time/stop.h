/* Waiting that SIGTERM and SIGINT cut short. */
#ifndef GEOTDOA_CAPTURE_STOP_H
#define GEOTDOA_CAPTURE_STOP_H

#include "core/base/error.h"

struct stop {
    int signals; /* a descriptor that stays readable once a signal has come */
};

/* Call it before any thread starts, so that all of them block the signals. */
bool stop_open(struct stop *stop, struct error *error);
void stop_close(struct stop *stop);

/* Sleeps, and returns whether the program is asked to stop. */
bool stop_wait(const struct stop *stop, double seconds);

static inline bool stop_asked(const struct stop *stop)
{
    return stop_wait(stop, 0);
}

#endif
