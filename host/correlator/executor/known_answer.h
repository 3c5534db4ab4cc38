/* Trial runs that catch a driver which compiles a kernel wrongly, or leaves zeros. */
#ifndef GEOTDOA_HOST_KNOWN_ANSWER_H
#define GEOTDOA_HOST_KNOWN_ANSWER_H

#include "host/correlator/backend/backend.h"

/* A back end's space, and the queue and shape that it was made with. */
struct known_answer {
    struct queue *queue;
    const struct backend *backend;
    void *space;
    struct backend_shape shape;
};

/* These run pairs whose peaks are known in closed form. */
bool known_answer_search(const struct known_answer *tried, struct error *error);
bool known_answer_track(const struct known_answer *tried, struct error *error);

#endif
