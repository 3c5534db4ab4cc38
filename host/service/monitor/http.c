#include "host/service/monitor/http.h"

#include <arpa/inet.h>
#include <netdb.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <unistd.h>

#include <microhttpd.h>

#include "core/base/array.h"
#include "core/file/path.h"

#define SEPARATORS ",; \t"

enum { CONNECTIONS = 128, IDLE_S = 15 };

struct http {
    http_handler *handler;
    void *context;
    struct MHD_Daemon *daemon;
    char url[NI_MAXHOST + NI_MAXSERV + 16];
    char *names; /* the hosts that requests may name; NULL for any */
    struct MHD_Connection *connections[CONNECTIONS]; /* oldest first; the server thread's own */
    size_t connection_count;
};

struct http_request {
    struct MHD_Connection *connection;
    const char *path;
};

static const char *const headers[][2] = {
    {"Content-Security-Policy", "default-src 'none'; script-src 'self'; style-src 'self'; "
                                "connect-src 'self'; img-src 'self' data:; base-uri 'none'; "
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

struct host {
    char name[NI_MAXHOST];
};

/* Of [SCHEME://]HOST[:PORT][/], without brackets or a closing dot. */
static struct host host_of(const char *text, size_t length)
{
    const char *slashes = memmem(text, length, "://", 3);
    const char *start = slashes ? slashes + 3 : text;
    bool bracketed = *start == '[';
    start += bracketed;
    struct host host;
    snprintf(host.name, sizeof host.name, "%.*s", (int)(text + length - start), start);
    size_t end = strcspn(host.name, bracketed ? "]" : ":/");
    host.name[end - (end > 0 && host.name[end - 1] == '.')] = '\0';
    return host;
}

static bool is_loopback(const char *host)
{
    struct in_addr four;
    struct in6_addr six;
    if (inet_pton(AF_INET6, host, &six) == 1)
        return IN6_IS_ADDR_LOOPBACK(&six) ||
               (IN6_IS_ADDR_V4MAPPED(&six) && six.s6_addr[12] == IN_LOOPBACKNET);
    return inet_pton(AF_INET, host, &four) == 1 && ntohl(four.s_addr) >> 24 == IN_LOOPBACKNET;
}

/* Any web page can make a name of its own resolve to loopback and then read what is served there,
 * but the browser still sends that name. A request without one is not from a browser. */
static bool is_for_us(const struct http *http, struct MHD_Connection *connection)
{
    const char *header = MHD_lookup_connection_value(connection, MHD_HEADER_KIND, "Host");
    if (!http->names || !header)
        return true;
    struct host asked = host_of(header, strlen(header));
    for (const char *at = http->names; *(at += strspn(at, SEPARATORS));) {
        size_t length = strcspn(at, SEPARATORS);
        if (strcasecmp(host_of(at, length).name, asked.name) == 0)
            return true;
        at += length;
    }
    return is_loopback(asked.name);
}

static void forget_connection(struct http *http, const struct MHD_Connection *connection)
{
    size_t kept = 0;
    for (size_t n = 0; n < http->connection_count; n++) {
        if (http->connections[n] != connection)
            http->connections[kept++] = http->connections[n];
    }
    http->connection_count = kept;
}

/* A client that trickles never times out, so the oldest connection makes way for a new one. */
static void track_connection(void *context, struct MHD_Connection *connection, void **socket_state,
                             enum MHD_ConnectionNotificationCode code)
{
    (void)socket_state;
    struct http *http = context;
    if (code == MHD_CONNECTION_NOTIFY_CLOSED) {
        forget_connection(http, connection);
        return;
    }
    if (http->connection_count == CONNECTIONS) {
        struct MHD_Connection *oldest = http->connections[0];
        shutdown(MHD_get_connection_info(oldest, MHD_CONNECTION_INFO_CONNECTION_FD)->connect_fd,
                 SHUT_RDWR);
        forget_connection(http, oldest);
    }
    http->connections[http->connection_count++] = connection;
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
    if (!is_for_us(http, connection)) {
        answer.status = MHD_HTTP_FORBIDDEN;
        fputs("this host name is not served; add it to service.http_hosts\n", body);
    } else if (strcmp(method, "GET") == 0 || strcmp(method, "HEAD") == 0) {
        answer = http->handler(http->context, &(struct http_request){connection, path}, body);
    } else {
        fputs("only GET and HEAD are served\n", body);
    }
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
        listen(listener, SOMAXCONN) == 0)
        return listener;
    error_set_system(error, "cannot listen there");
    if (listener >= 0)
        close(listener);
    return -1;
}

static bool learn_names(struct http *http, int listener, const char *address,
                        const char *more_hosts, struct error *error)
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
    if (!is_loopback(host))
        return true;
    http->names = path_format(error, "localhost %s %s", address, more_hosts ? more_hosts : "");
    return http->names != NULL;
}

static bool start(struct http *http, const char *address, const char *more_hosts,
                  struct error *error)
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
    if (!learn_names(http, listener, address, more_hosts, error)) {
        close(listener);
        return false;
    }
    /* The library's own limit leaves room for connections that were shut down but are not yet
     * closed. */
    http->daemon =
        MHD_start_daemon(MHD_USE_POLL_INTERNAL_THREAD | MHD_USE_ITC, 0, NULL, NULL, respond, http,
                         MHD_OPTION_LISTEN_SOCKET, listener, MHD_OPTION_CONNECTION_LIMIT,
                         CONNECTIONS + 8U, MHD_OPTION_NOTIFY_CONNECTION, track_connection, http,
                         MHD_OPTION_CONNECTION_TIMEOUT, (unsigned)IDLE_S, MHD_OPTION_END);
    return http->daemon || FAIL(error, "cannot start the web server");
}

struct http *http_create(const char *address, const char *more_hosts, http_handler *handler,
                         void *context, struct error *error)
{
    struct http *http = array_create(1, sizeof *http, error);
    if (!http)
        return NULL;
    http->handler = handler;
    http->context = context;
    if (!start(http, address, more_hosts, error))
        http_destroy(&http);
    return http;
}

void http_destroy(struct http **http)
{
    if (!*http)
        return;
    if ((*http)->daemon)
        MHD_stop_daemon((*http)->daemon);
    free((*http)->names);
    free(*http);
    *http = NULL;
}

const char *http_url(const struct http *http)
{
    return http->url;
}
