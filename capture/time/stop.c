#include "capture/time/stop.h"

#include <math.h>
#include <poll.h>
#include <signal.h>
#include <sys/signalfd.h>
#include <unistd.h>

bool stop_open(struct stop *stop, struct error *error)
{
    sigset_t signals;
    sigemptyset(&signals);
    sigaddset(&signals, SIGTERM);
    sigaddset(&signals, SIGINT);
    pthread_sigmask(SIG_BLOCK, &signals, NULL);
    stop->signals = signalfd(-1, &signals, SFD_CLOEXEC);
    return stop->signals >= 0 || FAIL_SYSTEM(error, "cannot watch for signals");
}

void stop_close(struct stop *stop)
{
    close(stop->signals);
}

bool stop_wait(const struct stop *stop, double seconds)
{
    double whole_s;
    double part_s = modf(fmax(seconds, 0), &whole_s);
    struct timespec span = {(time_t)whole_s, (long)(part_s * 1e9)};
    return ppoll(&(struct pollfd){stop->signals, POLLIN, 0}, 1, &span, NULL) > 0;
}
