/* A small read-only web server, on a thread of its own. */
#ifndef GEOTDOA_HOST_SERVICE_MONITOR_HTTP_H
#define GEOTDOA_HOST_SERVICE_MONITOR_HTTP_H

#include <stdio.h>

#include "core/base/error.h"

#define HTTP_TEXT "text/plain; charset=utf-8"

struct http_request;

struct http_answer {
    unsigned status;
    const char *type;
};

/* Writes the body. One call at a time. */
typedef struct http_answer http_handler(void *context, const struct http_request *request,
                                        FILE *body);

/* `address` is HOST:PORT, with an IPv6 host in brackets; port 0 takes any. On loopback it
 * answers only to that host, localhost, loopback numbers and the list `more_hosts`, which may be
 * NULL. */
struct http *http_create(const char *address, const char *more_hosts, http_handler *handler,
                         void *context, struct error *error);
void http_destroy(struct http **http);
/* As a browser on this machine would open it; borrowed. */
const char *http_url(const struct http *http);

const char *http_path(const struct http_request *request);
/* From the query, decoded, or NULL. */
const char *http_argument(const struct http_request *request, const char *name);

#endif
