#include "host/service/watch/http.h"

#include <netdb.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include <microhttpd.h>

#include "core/base/array.h"

enum { CONNECTIONS = 64, IDLE_S = 15 };

struct http {
    http_handler *handler;
    void *context;
    struct MHD_Daemon *daemon;
    char url[NI_MAXHOST + NI_MAXSERV + 16];
};

struct http_request {
    struct MHD_Connection *connection;
    const char *path;
};

static const char *const headers[][2] = {
    {"Content-Security-Policy", "default-src 'none'; script-src 'self'; style-src 'self'; "
                                "connect-src 'self'; img-src 'self'; base-uri 'none'; "
                                "form-action 'none'; frame-ancestors 'none'"},
    {"X-Content-Type-Options", "nosniff"},
    {"Cache-Control", "no-store"},
    {"Allow", "GET, HEAD"},
};

const char *http_path(const struct http_request *request)
{
    return request->path;
}

const char *http_argument(const struct http_request *request, const char *name)
{
    return MHD_lookup_connection_value(request->connection, MHD_GET_ARGUMENT_KIND, name);
}

/* Takes `bytes`. */
static enum MHD_Result send_answer(struct MHD_Connection *connection, struct http_answer answer,
                                   char *bytes, size_t size)
{
    struct MHD_Response *response =
        MHD_create_response_from_buffer(size, bytes, MHD_RESPMEM_MUST_FREE);
    if (!response) {
        free(bytes);
        return MHD_NO;
    }
    enum MHD_Result result = MHD_add_response_header(response, "Content-Type", answer.type);
    for (size_t i = 0; result == MHD_YES && i < ARRAY_LENGTH(headers); i++)
        result = MHD_add_response_header(response, headers[i][0], headers[i][1]);
    if (result == MHD_YES)
        result = MHD_queue_response(connection, answer.status, response);
    MHD_destroy_response(response);
    return result;
}

static enum MHD_Result respond(void *context, struct MHD_Connection *connection, const char *path,
                               const char *method, const char *version, const char *upload,
                               size_t *upload_size, void **request_state)
{
    (void)version;
    (void)upload;
    (void)request_state;
    *upload_size = 0;
    const struct http *http = context;
    char *bytes = NULL;
    size_t size = 0;
    FILE *body = open_memstream(&bytes, &size);
    if (!body)
        return MHD_NO;
    struct http_answer answer = {MHD_HTTP_METHOD_NOT_ALLOWED, HTTP_TEXT};
    if (strcmp(method, "GET") == 0 || strcmp(method, "HEAD") == 0)
        answer = http->handler(http->context, &(struct http_request){connection, path}, body);
    else
        fputs("only GET and HEAD are served\n", body);
    bool failed = ferror(body);
    if (fclose(body) == 0 && !failed)
        return send_answer(connection, answer, bytes, size);
    free(bytes);
    return MHD_NO;
}

/* Also takes the address as a browser shows it. No host means loopback, and * every address. */
static bool resolve(const char *address, struct addrinfo **found, struct error *error)
{
    static const char scheme[] = "http://";
    if (strncmp(address, scheme, strlen(scheme)) == 0)
        address += strlen(scheme);
    char text[NI_MAXHOST + NI_MAXSERV];
    snprintf(text, sizeof text, "%s", address);
    char *colon = strrchr(text, ':');
    char *port = colon ? colon + 1 : text;
    size_t digits = strspn(port, "0123456789");
    if (!digits || (port[digits] && strcmp(port + digits, "/") != 0) ||
        strtol(port, NULL, 10) > UINT16_MAX)
        return FAIL_USAGE(error, "expected a host and a port up to 65535, such as 127.0.0.1:8080");
    port[digits] = '\0';
    const char *host = "127.0.0.1";
    if (colon && colon > text) {
        bool bracketed = text[0] == '[' && colon[-1] == ']';
        colon[-bracketed] = '\0';
        host = strcmp(text, "*") == 0 ? "0.0.0.0" : text + bracketed;
    }
    struct addrinfo hints = {.ai_socktype = SOCK_STREAM, .ai_flags = AI_NUMERICSERV};
    int code = getaddrinfo(host, port, &hints, found);
    return code == 0 || FAIL_USAGE(error, "cannot find the host: %s", gai_strerror(code));
}

static int listen_at(const struct addrinfo *address, struct error *error)
{
    int yes = 1;
    int listener = socket(address->ai_family, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    if (listener >= 0 && setsockopt(listener, SOL_SOCKET, SO_REUSEADDR, &yes, sizeof yes) == 0 &&
        bind(listener, address->ai_addr, address->ai_addrlen) == 0 &&
        listen(listener, CONNECTIONS) == 0)
        return listener;
    error_set_system(error, "cannot listen there");
    if (listener >= 0)
        close(listener);
    return -1;
}

static bool name_url(struct http *http, int listener, struct error *error)
{
    struct sockaddr_storage bound = {0};
    socklen_t size = sizeof bound;
    char host[NI_MAXHOST];
    char port[NI_MAXSERV];
    if (getsockname(listener, (struct sockaddr *)&bound, &size) != 0 ||
        getnameinfo((struct sockaddr *)&bound, size, host, sizeof host, port, sizeof port,
                    NI_NUMERICHOST | NI_NUMERICSERV) != 0)
        return FAIL_SYSTEM(error, "cannot tell which port was bound");
    if (bound.ss_family == AF_INET6)
        snprintf(http->url, sizeof http->url, "http://[%s]:%s/",
                 strcmp(host, "::") == 0 ? "::1" : host, port);
    else
        snprintf(http->url, sizeof http->url, "http://%s:%s/",
                 strcmp(host, "0.0.0.0") == 0 ? "127.0.0.1" : host, port);
    return true;
}

static bool start(struct http *http, const char *address, struct error *error)
{
    struct addrinfo *found = NULL;
    if (!resolve(address, &found, error))
        return false;
    int listener = -1;
    for (const struct addrinfo *each = found; each && listener < 0; each = each->ai_next)
        listener = listen_at(each, error);
    freeaddrinfo(found);
    if (listener < 0)
        return false;
    if (!name_url(http, listener, error)) {
        close(listener);
        return false;
    }
    http->daemon = MHD_start_daemon(
        MHD_USE_POLL_INTERNAL_THREAD | MHD_USE_ITC, 0, NULL, NULL, respond, http,
        MHD_OPTION_LISTEN_SOCKET, listener, MHD_OPTION_CONNECTION_LIMIT, (unsigned)CONNECTIONS,
        MHD_OPTION_CONNECTION_TIMEOUT, (unsigned)IDLE_S, MHD_OPTION_END);
    return http->daemon || FAIL(error, "cannot start the web server");
}

struct http *http_create(const char *address, http_handler *handler, void *context,
                         struct error *error)
{
    struct http *http = array_create(1, sizeof *http, error);
    if (!http)
        return NULL;
    http->handler = handler;
    http->context = context;
    if (!start(http, address, error))
        http_destroy(&http);
    return http;
}

void http_destroy(struct http **http)
{
    if (!*http)
        return;
    if ((*http)->daemon)
        MHD_stop_daemon((*http)->daemon);
    free(*http);
    *http = NULL;
}

const char *http_url(const struct http *http)
{
    return http->url;
}
