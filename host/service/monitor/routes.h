/* What the web server answers. */
#ifndef GEOTDOA_HOST_SERVICE_MONITOR_ROUTES_H
#define GEOTDOA_HOST_SERVICE_MONITOR_ROUTES_H

#include <pthread.h>

#include "host/service/monitor/alarm_command.h"
#include "host/service/monitor/formats.h"
#include "host/service/monitor/http.h"

/* What the monitor's threads share with the web server's. */
struct shared_state {
    pthread_mutex_t lock; /* over the state */
    struct state *state;
    struct alarm_command *runner;
    const char *out_dir;
};

/* An http_handler whose context is a shared_state. */
struct http_answer routes_answer(void *context, const struct http_request *request, FILE *body);

#endif
