#include "host/service/monitor/monitor.h"

#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <sys/statvfs.h>
#include <time.h>

#include "core/base/array.h"
#include "core/base/parallel.h"
#include "host/service/monitor/judge.h"
#include "host/diagnose/inversion.h"
#include "host/service/monitor/routes.h"

enum { COMMAND_PATIENCE_S = 60, ROUND_NS = 500000000 };

struct watch {
    struct watch_options options;
    struct board board;
    /* Taken before the board's lock. While it is held the network stays, so that the board can be
     * unlocked for slow work. */
    pthread_mutex_t network_lock;
    struct http *http;

    pthread_t thread;
    pthread_cond_t wake;
    bool started, stopping;
    struct results results; /* the thread's own */
};

static struct state *lock_state(struct watch *watch)
{
    pthread_mutex_lock(&watch->board.lock);
    watch->board.state->clock_s = parallel_clock_s();
    return watch->board.state;
}

static void unlock_state(struct watch *watch)
{
    pthread_mutex_unlock(&watch->board.lock);
}

static void announce(void *context, const struct alarm_event *event)
{
    struct watch *watch = context;
    const char *station = event->station ? event->station : "";
    const char *separator = event->station ? ": " : "";
    if (event->opened)
        note(watch->options.notes, NOTE_WARNING, "alarm: %s%s%s: %s", station, separator,
             cause_title(event->cause), event->text);
    else
        note(watch->options.notes, NOTE_INFO, "alarm cleared: %s%s%s", station, separator,
             cause_title(event->cause));
    herald_announce(watch->board.herald, watch->board.state->network, event);
}

static struct flipped flip(void *context, size_t station, size_t reference, int64_t time_s)
{
    struct watch *watch = context;
    const struct state *state = watch->board.state;
    struct probe probe = {
        state->network, watch->options.out_dir, watch->options.correlator, station, reference,
        time_s,         state_min_q(state)};
    unlock_state(watch);
    struct flipped flipped;
    struct error error;
    if (!probe_flipped(&probe, &flipped, &error))
        note(watch->options.notes, NOTE_WARNING, "cannot test for an inverted spectrum: %s",
             error.text);
    lock_state(watch);
    return flipped;
}

/* The intake and the disk are asked with the board unlocked: either may take a while. */
static void make_round(struct watch *watch)
{
    const struct watch_options *options = &watch->options;
    struct statvfs disk;
    bool disk_known = statvfs(options->out_dir, &disk) == 0 && disk.f_blocks > 0;
    bool results_changed = results_refresh(&watch->results, options->out_dir, options->notes);
    struct intake_counts counts = intake_counts(options->intake, NULL);
    struct intake_block *blocks = NULL;
    size_t unsettled = 0;
    struct error ignored;
    bool unsettled_known = intake_unsettled(options->intake, &blocks, &unsettled, &ignored);
    free(blocks);

    pthread_mutex_lock(&watch->network_lock);
    const struct network *network = watch->board.state->network;
    for (size_t i = 0; i < network->station_count; i++) {
        struct intake_counts own = intake_counts(options->intake, network->stations[i].name);
        lock_state(watch)->stations[i].counts = own;
        unlock_state(watch);
    }
    struct state *state = lock_state(watch);
    state->centre.counts = counts;
    if (unsettled_known)
        state->centre.unsettled_blocks = unsettled;
    /* As df counts: space kept for root is neither used nor free. */
    state->centre.disk_free_bytes =
        disk_known ? (double)disk.f_bavail * (double)disk.f_frsize : NAN;
    state->centre.disk_bytes =
        disk_known ? (double)(disk.f_blocks - disk.f_bfree + disk.f_bavail) * (double)disk.f_frsize
                   : NAN;
    if (results_changed)
        watch->board.results = watch->results;
    judge_absences(state);
    unlock_state(watch);
    pthread_mutex_unlock(&watch->network_lock);
}

/* False once it is time to stop. */
static bool rest(struct watch *watch)
{
    struct timespec until;
    clock_gettime(CLOCK_MONOTONIC, &until);
    until.tv_sec += (until.tv_nsec + ROUND_NS) / 1000000000;
    until.tv_nsec = (until.tv_nsec + ROUND_NS) % 1000000000;
    pthread_mutex_lock(&watch->board.lock);
    while (!watch->stopping &&
           pthread_cond_timedwait(&watch->wake, &watch->board.lock, &until) == 0)
        continue;
    bool go_on = !watch->stopping;
    pthread_mutex_unlock(&watch->board.lock);
    return go_on;
}

static void *patrol(void *context)
{
    do
        make_round(context);
    while (rest(context));
    return NULL;
}

static bool start(struct watch *watch, struct error *error)
{
    const struct network *network = watch->options.network;
    struct board *board = &watch->board;
    board->state = state_create(network, (struct state_sink){announce, flip, watch},
                                parallel_clock_s(), error);
    if (board->state)
        board->herald = herald_create(COMMAND_PATIENCE_S, watch->options.notes, error);
    if (!board->herald)
        return false;
    const char *address = network->service.http;
    if (address) {
        watch->http =
            http_create(address, network->service.http_hosts, routes_answer, board, error);
        if (!watch->http)
            return FAIL_AT(error, "%s: service.http = %s", network->path, address);
    }
    errno = pthread_create(&watch->thread, NULL, patrol, watch);
    watch->started = errno == 0;
    return watch->started || FAIL_SYSTEM(error, "cannot start a thread to watch the service");
}

struct watch *watch_create(const struct watch_options *options, struct error *error)
{
    struct watch *watch = array_create(1, sizeof *watch, error);
    if (!watch)
        return NULL;
    watch->options = *options;
    pthread_mutex_init(&watch->board.lock, NULL);
    pthread_mutex_init(&watch->network_lock, NULL);
    pthread_condattr_t steady;
    pthread_condattr_init(&steady);
    pthread_condattr_setclock(&steady, CLOCK_MONOTONIC);
    pthread_cond_init(&watch->wake, &steady);
    pthread_condattr_destroy(&steady);
    if (!start(watch, error))
        watch_destroy(&watch);
    return watch;
}

void watch_destroy(struct watch **handle)
{
    struct watch *watch = *handle;
    if (!watch)
        return;
    if (watch->started) {
        pthread_mutex_lock(&watch->board.lock);
        watch->stopping = true;
        pthread_cond_signal(&watch->wake);
        pthread_mutex_unlock(&watch->board.lock);
        pthread_join(watch->thread, NULL);
    }
    http_destroy(&watch->http);
    herald_destroy(&watch->board.herald);
    state_destroy(&watch->board.state);
    pthread_cond_destroy(&watch->wake);
    pthread_mutex_destroy(&watch->network_lock);
    pthread_mutex_destroy(&watch->board.lock);
    free(watch);
    *handle = NULL;
}

const char *watch_address(const struct watch *watch)
{
    return watch->http ? http_url(watch->http) : NULL;
}

bool watch_set_network(struct watch *watch, const struct network *network, struct error *error)
{
    pthread_mutex_lock(&watch->network_lock);
    bool done = state_set_network(lock_state(watch), network, error);
    unlock_state(watch);
    pthread_mutex_unlock(&watch->network_lock);
    return done;
}

void watch_frame(struct watch *watch, const struct intake_frame *stored)
{
    struct state *state = lock_state(watch);
    int station = network_find_station(state->network, stored->frame->station);
    if (station >= 0) {
        judge_frame(state, (size_t)station, stored->frame);
        judge_senders(state, (size_t)station, stored);
    }
    unlock_state(watch);
}

void watch_status(struct watch *watch, const char *name, const struct station_status *status)
{
    struct state *state = lock_state(watch);
    int station = network_find_station(state->network, name);
    if (station >= 0)
        judge_status(state, (size_t)station, status);
    unlock_state(watch);
}

void watch_rows(struct watch *watch, const struct tdoa_rows *rows)
{
    pthread_mutex_lock(&watch->network_lock);
    for (size_t i = 0; i < rows->count;) {
        struct state *state = lock_state(watch);
        int64_t time_s = rows->all[i].time_s;
        bool news = false;
        for (; i < rows->count && rows->all[i].time_s == time_s; i++)
            news |= judge_row(state, &rows->all[i]);
        if (news) {
            judge_signals(state, time_s);
            judge_steps(state, time_s);
        }
        unlock_state(watch);
    }
    pthread_mutex_unlock(&watch->network_lock);
}

void watch_trouble(struct watch *watch, enum watch_task task, const char *reason)
{
    struct centre *centre = &lock_state(watch)->centre;
    snprintf(centre->trouble[task], sizeof centre->trouble[task], "%s", reason ? reason : "");
    unlock_state(watch);
}
