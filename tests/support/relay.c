#include "tests/support/relay.h"

#include <arpa/inet.h>
#include <errno.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "core/base/parallel.h"

enum { MOST_ENDS = 512, CHUNK_BYTES = 65536, TICK_MS = 2 };

struct chunk {
    struct chunk *next;
    double due_s;
    size_t size, sent;
    char bytes[];
};

/* Ends 2n and 2n + 1 are joined; what one has read waits to go out of the other. */
struct end {
    int socket;
    bool silent;
    struct chunk *first, *last;
};

struct relay {
    char address[32];
    double delay_s;
    int listener;
    pthread_t thread;
    pthread_mutex_t lock;
    enum relay_state state;
    uint16_t target_port;
    bool stopping;
    struct end ends[MOST_ENDS];
    size_t count;
};

static void require(bool holds)
{
    if (!holds) {
        perror("relay");
        abort();
    }
}

static struct sockaddr_in loopback(uint16_t port)
{
    return (struct sockaddr_in){
        .sin_family = AF_INET, .sin_port = htons(port), .sin_addr.s_addr = htonl(INADDR_LOOPBACK)};
}

static void drop_chunk(struct end *end)
{
    struct chunk *chunk = end->first;
    end->first = chunk->next;
    free(chunk);
}

static void hang_up(struct relay *relay, size_t first_end)
{
    relay->count -= 2;
    for (size_t side = 0; side < 2; side++) {
        struct end *end = &relay->ends[first_end + side];
        close(end->socket);
        while (end->first)
            drop_chunk(end);
        *end = relay->ends[relay->count + side];
    }
}

static void admit(struct relay *relay)
{
    int caller = accept4(relay->listener, NULL, NULL, SOCK_CLOEXEC);
    if (caller < 0)
        return;
    int onward = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);
    require(onward >= 0 && relay->count < MOST_ENDS);
    struct sockaddr_in target = loopback(relay->target_port);
    const int sockets[] = {caller, onward}, yes = 1;
    for (size_t side = 0; side < 2; side++) {
        setsockopt(sockets[side], IPPROTO_TCP, TCP_NODELAY, &yes, sizeof yes);
        relay->ends[relay->count++] =
            (struct end){.socket = sockets[side], .silent = relay->state == RELAY_SILENT};
    }
    if (relay->state == RELAY_CUT ||
        (relay->state == RELAY_OPEN &&
         connect(onward, (const struct sockaddr *)&target, sizeof target) != 0))
        hang_up(relay, relay->count - 2);
}

/* False once either socket has ended. */
static bool carry(struct end *from, int to, double delay_s)
{
    char bytes[CHUNK_BYTES];
    ssize_t got = recv(from->socket, bytes, sizeof bytes, MSG_DONTWAIT);
    if (got == 0 || (got < 0 && errno != EAGAIN))
        return false;
    if (got > 0) {
        struct chunk *chunk = malloc(sizeof *chunk + (size_t)got);
        require(chunk != NULL);
        *chunk = (struct chunk){.due_s = parallel_clock_s() + delay_s, .size = (size_t)got};
        memcpy(chunk->bytes, bytes, chunk->size);
        *(from->first ? &from->last->next : &from->first) = chunk;
        from->last = chunk;
    }
    while (from->first && from->first->due_s <= parallel_clock_s()) {
        struct chunk *chunk = from->first;
        ssize_t sent = send(to, chunk->bytes + chunk->sent, chunk->size - chunk->sent,
                            MSG_DONTWAIT | MSG_NOSIGNAL);
        if (sent < 0)
            return errno == EAGAIN;
        chunk->sent += (size_t)sent;
        if (chunk->sent == chunk->size)
            drop_chunk(from);
    }
    return true;
}

static void *run(void *address)
{
    struct relay *relay = address;
    for (bool stopping = false; !stopping;) {
        struct pollfd watched[MOST_ENDS + 1] = {{.fd = relay->listener, .events = POLLIN}};
        nfds_t count = 1;
        pthread_mutex_lock(&relay->lock);
        admit(relay);
        for (size_t n = relay->count; n > 0; n -= 2) {
            struct end *pair = &relay->ends[n - 2];
            if (!pair->silent && !(carry(&pair[0], pair[1].socket, relay->delay_s) &&
                                   carry(&pair[1], pair[0].socket, relay->delay_s)))
                hang_up(relay, n - 2);
        }
        for (size_t n = 0; n < relay->count; n++) {
            if (!relay->ends[n].silent)
                watched[count++] = (struct pollfd){.fd = relay->ends[n].socket, .events = POLLIN};
        }
        stopping = relay->stopping;
        pthread_mutex_unlock(&relay->lock);
        poll(watched, count, TICK_MS);
    }
    return NULL;
}

struct relay *relay_create(double delay_s)
{
    struct relay *relay = calloc(1, sizeof *relay);
    require(relay != NULL);
    relay->delay_s = delay_s;
    relay->state = RELAY_CUT;
    relay->listener = socket(AF_INET, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    struct sockaddr_in own = loopback(0);
    socklen_t size = sizeof own;
    require(relay->listener >= 0 && bind(relay->listener, (struct sockaddr *)&own, size) == 0 &&
            listen(relay->listener, MOST_ENDS) == 0 &&
            getsockname(relay->listener, (struct sockaddr *)&own, &size) == 0);
    snprintf(relay->address, sizeof relay->address, "tcp://127.0.0.1:%u", ntohs(own.sin_port));
    require(pthread_mutex_init(&relay->lock, NULL) == 0 &&
            pthread_create(&relay->thread, NULL, run, relay) == 0);
    return relay;
}

void relay_destroy(struct relay **relay)
{
    if (!*relay)
        return;
    relay_set(*relay, RELAY_CUT);
    pthread_mutex_lock(&(*relay)->lock);
    (*relay)->stopping = true;
    pthread_mutex_unlock(&(*relay)->lock);
    pthread_join((*relay)->thread, NULL);
    close((*relay)->listener);
    free(*relay);
    *relay = NULL;
}

const char *relay_address(const struct relay *relay)
{
    return relay->address;
}

void relay_aim(struct relay *relay, const char *target)
{
    pthread_mutex_lock(&relay->lock);
    relay->target_port = (uint16_t)strtoul(strrchr(target, ':') + 1, NULL, 10);
    relay->state = RELAY_OPEN;
    pthread_mutex_unlock(&relay->lock);
}

void relay_set(struct relay *relay, enum relay_state state)
{
    pthread_mutex_lock(&relay->lock);
    relay->state = state;
    while (state == RELAY_CUT && relay->count > 0)
        hang_up(relay, relay->count - 2);
    for (size_t n = 0; state == RELAY_SILENT && n < relay->count; n++)
        relay->ends[n].silent = true;
    pthread_mutex_unlock(&relay->lock);
}
