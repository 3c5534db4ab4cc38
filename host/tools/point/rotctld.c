/* The protocol is that of rotctld(1). Every answer asked for here ends in a line "RPRT code". */
#include "host/tools/point/rotctld.h"

#include <errno.h>
#include <math.h>
#include <netdb.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/time.h>
#include <unistd.h>

#include "core/base/array.h"
#include "core/text/number.h"

/* Longer than Hamlib's own retries on a serial line. */
enum { TIMEOUT_S = 15 };

struct rotctld {
    const char *address;
    int socket;
    bool south_zero;
    struct mount_angles taken; /* the last position that was; midway between the stops at first */
    char answer[4096];
};

static bool split_address(const char *address, char host[NI_MAXHOST], const char **port,
                          struct error *error)
{
    bool bracketed = address[0] == '[';
    size_t length = strcspn(address + bracketed, bracketed ? "]" : ":");
    const char *rest = address + bracketed + length;
    rest += bracketed && *rest;
    *port = *rest == ':' ? rest + 1 : *rest ? "" : "4533";
    char *end;
    long number = strtol(*port, &end, 10);
    snprintf(host, NI_MAXHOST, "%.*s", (int)length, address + bracketed);
    return (length > 0 && !*end && number > 0 && number < 65536) ||
           FAIL_USAGE(error, "--rotctld is \"%s\"; it must be HOST:PORT, such as localhost:4533",
                      address);
}

static int connect_one(const struct addrinfo *place)
{
    const struct timeval timeout = {TIMEOUT_S, 0};
    int made = socket(place->ai_family, place->ai_socktype | SOCK_CLOEXEC, place->ai_protocol);
    if (made < 0 || (setsockopt(made, SOL_SOCKET, SO_SNDTIMEO, &timeout, sizeof timeout) == 0 &&
                     setsockopt(made, SOL_SOCKET, SO_RCVTIMEO, &timeout, sizeof timeout) == 0 &&
                     connect(made, place->ai_addr, place->ai_addrlen) == 0))
        return made;
    int cause = errno == EINPROGRESS ? ETIMEDOUT : errno;
    close(made);
    errno = cause;
    return -1;
}

static bool connect_to(struct rotctld *self, struct error *error)
{
    char host[NI_MAXHOST];
    const char *port;
    if (!split_address(self->address, host, &port, error))
        return false;
    struct addrinfo *places;
    int status = getaddrinfo(host, port, &(struct addrinfo){.ai_socktype = SOCK_STREAM}, &places);
    if (status != 0)
        return FAIL(error, "cannot find rotctld's host %s: %s", host, gai_strerror(status));
    for (const struct addrinfo *place = places; place && self->socket < 0; place = place->ai_next)
        if ((self->socket = connect_one(place)) < 0)
            error_set_system(error, "cannot reach rotctld at %s", self->address);
    freeaddrinfo(places);
    return self->socket >= 0;
}

static const char *code_text(long code)
{
    switch (-code) {
    case 1:
        return "an invalid value";
    case 4:
    case 11:
        return "the rotator cannot do that";
    case 5:
        return "the rotator does not answer";
    case 6:
        return "an input or output error";
    case 8:
        return "a protocol error";
    case 9:
        return "the rotator rejects it";
    default:
        return "see Hamlib's error codes";
    }
}

/* Returns the answer's last line, or NULL. */
static const char *receive(struct rotctld *self, struct error *error)
{
    for (size_t size = 0; size + 1 < sizeof self->answer;) {
        ssize_t got = recv(self->socket, self->answer + size, sizeof self->answer - 1 - size, 0);
        if (got < 0 && errno == EINTR)
            continue;
        if (got == 0)
            error_set(error, ERROR_FAILED, "rotctld at %s closed the connection", self->address);
        else if (got < 0 && errno == EAGAIN)
            error_set(error, ERROR_FAILED, "rotctld at %s gave no answer in %d s", self->address,
                      TIMEOUT_S);
        else if (got < 0)
            error_set_system(error, "lost rotctld at %s", self->address);
        if (got <= 0)
            return NULL;
        size += (size_t)got;
        self->answer[size] = '\0';
        const char *report = strstr(self->answer, "RPRT ");
        if (report && strchr(report, '\n'))
            return report;
    }
    error_set(error, ERROR_FAILED, "%s does not answer as rotctld does", self->address);
    return NULL;
}

static enum rotctld_answer ask(struct rotctld *self, const char *line, struct error *error)
{
    size_t length = strlen(line);
    if (send(self->socket, line, length, MSG_NOSIGNAL) != (ssize_t)length) {
        error_set_system(error, "lost rotctld at %s", self->address);
        return ROTCTLD_LOST;
    }
    const char *report = receive(self, error);
    if (!report)
        return ROTCTLD_LOST;
    long code = strtol(report + strlen("RPRT "), NULL, 10);
    if (code == 0)
        return ROTCTLD_DONE;
    error_set(error, ERROR_FAILED, "rotctld at %s refuses \"%.*s\" with RPRT %ld: %s",
              self->address, (int)length - 1, line, code, code_text(code));
    return code == -1 ? ROTCTLD_INVALID : ROTCTLD_REFUSED;
}

static double told(const struct rotctld *self, const char *label, double otherwise)
{
    const char *found = strstr(self->answer, label);
    char word[32];
    double value;
    return found && sscanf(found + strlen(label), "%31s", word) == 1 &&
                   number_parse(word, &value) && fabs(value) < 1e4
               ? value
               : otherwise;
}

struct rotctld *rotctld_open(const char *address, struct mount *mount, struct error *error)
{
    struct rotctld *self = array_create(1, sizeof *self, error);
    if (!self)
        return NULL;
    self->address = address;
    self->socket = -1;
    if (!connect_to(self, error) || ask(self, "+\\dump_state\n", error) == ROTCTLD_LOST) {
        rotctld_close(&self);
        return NULL;
    }
    self->south_zero = told(self, "South Zero:", 0) != 0;
    *mount = (struct mount){
        .least = {told(self, "Minimum Azimuth:", 0), told(self, "Minimum Elevation:", 0)},
        .most = {told(self, "Maximum Azimuth:", 360), told(self, "Maximum Elevation:", 90)},
        .zero_deg = self->south_zero ? 180 : 0};
    self->taken =
        (struct mount_angles){(mount->least.azimuth_deg + mount->most.azimuth_deg) / 2,
                              (mount->least.elevation_deg + mount->most.elevation_deg) / 2};
    return self;
}

void rotctld_close(struct rotctld **rotctld)
{
    if (*rotctld && (*rotctld)->socket >= 0)
        close((*rotctld)->socket);
    free(*rotctld);
    *rotctld = NULL;
}

enum rotctld_answer rotctld_move(struct rotctld *rotctld, struct mount_angles angles,
                                 struct error *error)
{
    /* Hamlib then takes 180 from an azimuth of 180 or more, and adds it to any other. */
    double azimuth_deg = number_as_printed(angles.azimuth_deg, 2);
    if (rotctld->south_zero)
        azimuth_deg += azimuth_deg < 360 ? -180 : 180;
    char line[64];
    snprintf(line, sizeof line, "P %.2f %.2f\n", azimuth_deg, angles.elevation_deg);
    enum rotctld_answer answer = ask(rotctld, line, error);
    if (answer == ROTCTLD_DONE)
        rotctld->taken = angles;
    return answer;
}

static double *angle_of(struct mount_angles *angles, int axis)
{
    return axis ? &angles->elevation_deg : &angles->azimuth_deg;
}

bool rotctld_find_stops(struct rotctld *rotctld, struct mount_angles refused, struct mount *mount,
                        struct error *error)
{
    for (int axis = 0; axis < 2; axis++) {
        struct mount_angles trial = rotctld->taken;
        /* By halves, in the hundredths of a degree that are sent. */
        long wanted = lround(100 * *angle_of(&refused, axis)), outside = wanted, next = wanted;
        long inside = lround(100 * *angle_of(&trial, axis));
        do {
            *angle_of(&trial, axis) = (double)next / 100;
            enum rotctld_answer answer = rotctld_move(rotctld, trial, error);
            if (answer == ROTCTLD_LOST)
                return false;
            *(answer == ROTCTLD_INVALID ? &outside : &inside) = next;
            next = (inside + outside) / 2;
        } while (labs(outside - inside) > 1);
        if (inside == outside)
            continue;
        double *least = angle_of(&mount->least, axis), *most = angle_of(&mount->most, axis);
        double shift_deg = (double)inside / 100 - (outside > inside ? *most : *least);
        *least += shift_deg;
        *most += shift_deg;
    }
    return true;
}

enum rotctld_answer rotctld_stop(struct rotctld *rotctld, struct error *error)
{
    return ask(rotctld, "S\n", error);
}
