#include <malloc.h>
#include <pthread.h>
#include <signal.h>

#include "host/cli/command.h"
#include "host/service/service.h"
#include "host/stages/orbit/prior.h"

/* `*reread` is the network of the last call that worked, or NULL. */
static void reread_settings(const struct call *call, struct service *service,
                            struct network **reread)
{
    struct error error;
    struct network *network = network_load(call->operand, call->arguments->overrides,
                                           call->arguments->override_count, call->notes, &error);
    if (network && prior_attach(network, call->notes, &error) && prior_check(network, &error) &&
        service_set_network(service, network, &error)) {
        network_destroy(reread);
        *reread = network;
        note(call->notes, NOTE_INFO, "serve: settings reread: %zu stations",
             network->station_count);
    } else {
        network_destroy(&network);
        note(call->notes, NOTE_WARNING, "the old settings stay in use: %s", error.text);
    }
}

/* Threads come and go for years, and by default glibc keeps a heap for each, at its largest. */
static void give_memory_back(void)
{
#ifdef __GLIBC__
    mallopt(M_ARENA_MAX, 2);
    mallopt(M_MMAP_THRESHOLD, 1 << 18);
#endif
}

static bool run(struct call *call, struct error *error)
{
    if (call_text(call, "from") || call_text(call, "to") || call->job.network->chosen)
        return FAIL_USAGE(
            error,
            "serve takes whatever the stations send, so no --from or --to, and no --satellite");
    /* Blocked before any thread starts, so that they interrupt none. */
    sigset_t signals;
    sigemptyset(&signals);
    sigaddset(&signals, SIGHUP);
    sigaddset(&signals, SIGINT);
    sigaddset(&signals, SIGTERM);
    pthread_sigmask(SIG_BLOCK, &signals, NULL);
    /* A log reader that goes away must not end the service. */
    signal(SIGPIPE, SIG_IGN);
    give_memory_back();

    struct service *service = service_create(&call->job, error);
    if (!service)
        return false;
    struct network *reread = NULL;
    bool done = true;
    for (int caught = 0; done && caught != SIGINT && caught != SIGTERM;) {
        caught = sigtimedwait(&signals, NULL, &(struct timespec){.tv_sec = 1});
        if (caught == SIGHUP)
            reread_settings(call, service, &reread);
        done = service_can_go_on(service, error);
    }
    if (done)
        note(call->notes, NOTE_INFO, "serve: finishing");
    done = done && service_finish(service, error);
    service_destroy(&service);
    network_destroy(&reread);
    return done;
}

const struct command command_serve = {
    .name = "serve",
    .rank = 65,
    .summary = "receive the stations' frames, and keep the results current",
    .description = "Stores each frame in DIR/frames/, correlates each second as its stations come "
                   "in, and keeps averages, positions and orbits current. Late frames renew their "
                   "day. SIGHUP rereads the settings; SIGTERM or Ctrl-C finishes and exits.",
    .traits = COMMAND_NETWORK | COMMAND_FLEET | COMMAND_SERVICE,
    .example = "geotdoa serve network.ini -o /var/lib/geotdoa",
    .run = run,
};
