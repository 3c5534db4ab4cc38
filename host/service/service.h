/* The live service: the intake, three threads that keep the results current, and the monitor.
 * docs/reference/centre.md describes it. Its calls are one thread's. */
#ifndef GEOTDOA_HOST_SERVICE_H
#define GEOTDOA_HOST_SERVICE_H

#include "host/results/job.h"

/* Binds, says where, and starts. The job's network is borrowed until another replaces it. */
struct service *service_create(const struct job *job, struct error *error);
/* Without service_finish, what is left is found at the next start. */
void service_destroy(struct service **service);

/* On failure the old network stays in use. */
bool service_set_network(struct service *service, const struct network *network,
                         struct error *error);
/* False once only a new start can make more results. */
bool service_can_go_on(const struct service *service, struct error *error);
/* Takes no more frames, and writes the results of all that are stored. */
bool service_finish(struct service *service, struct error *error);

#endif
