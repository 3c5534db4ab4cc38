/* What the web server answers. */
#ifndef GEOTDOA_HOST_SERVICE_MONITOR_ROUTES_H
#define GEOTDOA_HOST_SERVICE_MONITOR_ROUTES_H

#include <pthread.h>

#include "host/service/monitor/alarm_command.h"
#include "host/service/monitor/http.h"
#include "host/service/monitor/report.h"

/* What is on show. */
struct board {
    pthread_mutex_t lock; /* over the state and the results */
    struct state *state;
    struct results results;
    struct herald *herald;
};

/* An http_handler whose context is a board. */
struct http_answer routes_answer(void *context, const struct http_request *request, FILE *body);

#endif
