#include "host/service/monitor/monitor.h"

#include <errno.h>
#include <math.h>
#include <semaphore.h>
#include <stdlib.h>
#include <sys/statvfs.h>
#include <time.h>

#include "core/base/array.h"
#include "core/base/parallel.h"
#include "core/settings/fleet.h"
#include "host/results/satellite_job.h"
#include "host/service/monitor/inversion.h"
#include "host/service/monitor/judge.h"
#include "host/service/monitor/judge_fleet.h"
#include "host/service/monitor/recall.h"
#include "host/service/monitor/routes.h"

enum { COMMAND_TIMEOUT_S = 60, ROUND_NS = 500000000, RECALL_PAUSE_NS = 100000 };
/* Each takes a listing of its days, which may be thousands. */
enum { SATELLITES_A_ROUND = 8 };

struct monitor {
    struct monitor_options options;
    struct shared_state shared;
    /* Taken before the lock of the shared state. While it is held the network stays, so that the
     * shared state can be unlocked for slow work. */
    pthread_mutex_t network_lock;
    struct http *http;

    pthread_t thread;
    sem_t stop;
    bool started;
    size_t turn;          /* of the satellite whose results the thread reads next */
    struct recall recall; /* under the network's lock */
};

static struct state *lock_state(struct monitor *monitor)
{
    pthread_mutex_lock(&monitor->shared.lock);
    monitor->shared.state->clock_s = parallel_clock_s();
    return monitor->shared.state;
}

static void unlock_state(struct monitor *monitor)
{
    pthread_mutex_unlock(&monitor->shared.lock);
}

static void announce(void *context, const struct alarm_event *event)
{
    struct monitor *monitor = context;
    const char *station = event->station ? event->station : "";
    const char *separator = event->station ? ": " : "";
    if (event->opened)
        note(monitor->options.notes, NOTE_WARNING, "alarm: %s%s%s: %s", station, separator,
             cause_title(event->cause), event->text);
    else
        note(monitor->options.notes, NOTE_INFO, "alarm cleared: %s%s%s", station, separator,
             cause_title(event->cause));
    alarm_command_queue(monitor->shared.runner, monitor->shared.state->network, event);
}

static struct flipped flip(void *context, const struct network *network, size_t station,
                           size_t reference, int64_t time_s)
{
    struct monitor *monitor = context;
    struct monitor_options options = monitor->options;
    options.network = network;
    unlock_state(monitor);
    struct flipped flipped = {0};
    struct error error;
    if (!inversion_test(&options, station, reference, time_s, &flipped, &error))
        note(monitor->options.notes, NOTE_WARNING, "cannot test for an inverted spectrum: %s",
             error.text);
    lock_state(monitor);
    return flipped;
}

/* Under the network's lock. Only this thread changes the results, so it reads them unlocked. */
static void refresh(struct monitor *monitor, struct state *state)
{
    const struct monitor_options *options = &monitor->options;
    struct results results = state->results;
    struct error ignored;
    char *folder = satellite_folder(options->out_dir, state->network, &ignored);
    bool changed = state->satellites
                       ? results_refresh_fleet(&results, options->out_dir, options->notes)
                       : folder && results_refresh(&results, folder, state->network->orbit.eop,
                                                   options->notes);
    free(folder);
    if (!changed)
        return;
    lock_state(monitor);
    if (state->results.approaches.all != results.approaches.all)
        free(state->results.approaches.all);
    state->results = results;
    unlock_state(monitor);
}

/* The intake and the disk are asked with the shared state unlocked: either may take a while. */
static void make_round(struct monitor *monitor)
{
    const struct monitor_options *options = &monitor->options;
    struct statvfs disk;
    bool disk_known = statvfs(options->out_dir, &disk) == 0 && disk.f_blocks > 0;
    struct intake_counts counts = intake_counts(options->intake, NULL);
    struct intake_block *blocks = NULL;
    size_t unrecorded = 0;
    struct error ignored;
    bool unsettled_known = intake_unsettled(options->intake, &blocks, &unrecorded, &ignored);
    free(blocks);

    pthread_mutex_lock(&monitor->network_lock);
    struct state *state = monitor->shared.state;
    const struct network *network = state->network;
    refresh(monitor, state);
    for (size_t i = 0; i < SATELLITES_A_ROUND && i < state->satellite_count; i++)
        refresh(monitor, state->satellites[monitor->turn++ % state->satellite_count]);
    for (size_t i = 0; i < network->station_count; i++) {
        struct intake_counts own = intake_counts(options->intake, network->stations[i].name);
        lock_state(monitor)->stations[i].counts = own;
        unlock_state(monitor);
    }
    lock_state(monitor);
    state->centre.counts = counts;
    if (unsettled_known)
        state->centre.unsettled_blocks = unrecorded;
    /* As df counts: space kept for root is neither used nor free. */
    state->centre.disk_free_bytes =
        disk_known ? (double)disk.f_bavail * (double)disk.f_frsize : NAN;
    state->centre.disk_bytes =
        disk_known ? (double)(disk.f_blocks - disk.f_bfree + disk.f_bavail) * (double)disk.f_frsize
                   : NAN;
    judge_approaches(state, &state->results.approaches);
    judge_absences(state);
    unlock_state(monitor);
    pthread_mutex_unlock(&monitor->network_lock);
}

/* Returns whether there may be more. */
static bool recall_some(struct monitor *monitor)
{
    struct recall *recall = &monitor->recall;
    pthread_mutex_lock(&monitor->network_lock);
    if (recall->satellite >= state_member_count(monitor->shared.state)) {
        pthread_mutex_unlock(&monitor->network_lock);
        return false;
    }
    struct state *state = state_member(monitor->shared.state, recall->satellite);
    struct error ignored;
    char *folder = satellite_folder(monitor->options.out_dir, state->network, &ignored);
    size_t count = folder ? recall_next(recall, state->network, folder) : 0;
    free(folder);
    lock_state(monitor);
    for (const struct tdoa_row *row = recall->rows; row < recall->rows + count; row++) {
        judge_old_row(state, row);
        state->recalled_s = row->time_s > state->recalled_s ? row->time_s : state->recalled_s;
    }
    unlock_state(monitor);
    pthread_mutex_unlock(&monitor->network_lock);
    return true;
}

static void *run_rounds(void *context)
{
    struct monitor *monitor = context;
    struct timespec until;
    do {
        make_round(monitor);
        /* The pause lets the live rows in. */
        double began_s = parallel_clock_s();
        while (recall_some(monitor) && parallel_clock_s() - began_s < ROUND_NS / 1e9)
            nanosleep(&(struct timespec){.tv_nsec = RECALL_PAUSE_NS}, NULL);
        clock_gettime(CLOCK_MONOTONIC, &until);
        until.tv_sec += (until.tv_nsec + ROUND_NS) / 1000000000;
        until.tv_nsec = (until.tv_nsec + ROUND_NS) % 1000000000;
    } while (sem_clockwait(&monitor->stop, CLOCK_MONOTONIC, &until) != 0);
    return NULL;
}

static bool start(struct monitor *monitor, struct error *error)
{
    const struct network *network = monitor->options.network;
    struct shared_state *shared = &monitor->shared;
    shared->state = state_create(network, (struct state_sink){announce, flip, monitor},
                                 parallel_clock_s(), error);
    if (!shared->state)
        return false;
    shared->state->started_s = time(NULL);
    shared->runner = alarm_command_create(COMMAND_TIMEOUT_S, monitor->options.notes, error);
    if (!shared->runner)
        return false;
    const char *address = network->service.http;
    if (address) {
        monitor->http =
            http_create(address, network->service.http_hosts, routes_answer, shared, error);
        if (!monitor->http)
            return FAIL_AT(error, "%s: service.http = %s", network->path, address);
    }
    errno = pthread_create(&monitor->thread, NULL, run_rounds, monitor);
    monitor->started = errno == 0;
    return monitor->started || FAIL_SYSTEM(error, "cannot start the monitor's thread");
}

struct monitor *monitor_create(const struct monitor_options *options, struct error *error)
{
    struct monitor *monitor = array_create(1, sizeof *monitor, error);
    if (!monitor)
        return NULL;
    monitor->options = *options;
    monitor->shared.out_dir = options->out_dir;
    pthread_mutex_init(&monitor->shared.lock, NULL);
    pthread_mutex_init(&monitor->network_lock, NULL);
    sem_init(&monitor->stop, 0, 0);
    if (!start(monitor, error))
        monitor_destroy(&monitor);
    return monitor;
}

void monitor_destroy(struct monitor **handle)
{
    struct monitor *monitor = *handle;
    if (!monitor)
        return;
    if (monitor->started) {
        sem_post(&monitor->stop);
        pthread_join(monitor->thread, NULL);
    }
    recall_close(&monitor->recall);
    http_destroy(&monitor->http);
    alarm_command_destroy(&monitor->shared.runner);
    state_destroy(&monitor->shared.state);
    sem_destroy(&monitor->stop);
    pthread_mutex_destroy(&monitor->network_lock);
    pthread_mutex_destroy(&monitor->shared.lock);
    free(monitor);
    *handle = NULL;
}

const char *monitor_address(const struct monitor *monitor)
{
    return monitor->http ? http_url(monitor->http) : NULL;
}

bool monitor_set_network(struct monitor *monitor, const struct network *network,
                         struct error *error)
{
    pthread_mutex_lock(&monitor->network_lock);
    recall_close(&monitor->recall);
    bool done = state_set_network(lock_state(monitor), network, error);
    unlock_state(monitor);
    pthread_mutex_unlock(&monitor->network_lock);
    return done;
}

void monitor_frame(struct monitor *monitor, const struct intake_frame *stored)
{
    struct state *state = lock_state(monitor);
    int station = network_find_station(state->network, stored->frame->station);
    if (station >= 0)
        judge_stored_frame(state, (size_t)station, stored);
    unlock_state(monitor);
}

void monitor_status(struct monitor *monitor, const char *name, const struct station_status *status)
{
    struct state *state = lock_state(monitor);
    int station = network_find_station(state->network, name);
    if (station >= 0)
        judge_status(state, (size_t)station, status);
    unlock_state(monitor);
}

void monitor_rows(struct monitor *monitor, size_t satellite, const struct tdoa_rows *rows)
{
    pthread_mutex_lock(&monitor->network_lock);
    for (size_t first = 0, end = 0; first < rows->count; first = end) {
        while (end < rows->count && rows->all[end].time_s == rows->all[first].time_s)
            end++;
        judge_second(lock_state(monitor), satellite, &rows->all[first], end - first);
        unlock_state(monitor);
    }
    pthread_mutex_unlock(&monitor->network_lock);
}

void monitor_trouble(struct monitor *monitor, enum monitor_task task, const char *reason)
{
    struct centre *centre = &lock_state(monitor)->centre;
    snprintf(centre->trouble[task], sizeof centre->trouble[task], "%s", reason ? reason : "");
    unlock_state(monitor);
}

void monitor_no_position(struct monitor *monitor, const struct network *member, const char *reason)
{
    struct state *own = state_member(lock_state(monitor),
                                     member->satellite.fleet ? (size_t)fleet_place(member) : 0);
    snprintf(own->no_position, sizeof own->no_position, "%s", reason ? reason : "");
    unlock_state(monitor);
}
