#include "host/service/service.h"

#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "core/base/array.h"
#include "core/base/parallel.h"
#include "core/settings/fleet.h"
#include "host/results/folder.h"
#include "host/results/migrate.h"
#include "host/results/satellite_job.h"
#include "host/service/intake/layout.h"
#include "host/service/note_limit.h"
#include "host/service/schedule/live_correlator.h"
#include "host/service/schedule/live_stages.h"
#include "host/stages/correlate/batch.h"
#include "host/stages/correlate/worker_pool.h"
#include "host/stages/orbit/preflight.h"

/* How often an idle thread asks the work queue. A second that is complete does not wait for it. */
#define TICK_S 0.1

/* In the order in which they hand work on; the first two are those of enum work_kind. */
enum role { ROLE_CURRENT = WORK_CURRENT, ROLE_LATE = WORK_LATE, ROLE_LIVE_STAGES, ROLES };

struct worker {
    struct service *service;
    enum role role;
    struct live_correlator *live;
    pthread_t thread;
    /* Guarded by the service's mutex: */
    pthread_cond_t bell;
    bool rung, failing;
    struct error failure;
};

struct service {
    struct centre centre;
    const struct notes *notes;
    struct note_limit limit;
    struct worker workers[ROLES];
    size_t started;

    pthread_mutex_t mutex; /* is held by whoever tells the monitor of trouble, too */
    pthread_cond_t changed;
    bool paused, stopping;
    size_t busy; /* workers */
};

static bool check_settings(struct job job, const struct network *network, struct error *error)
{
    job.network = network;
    if (!network->service.listen)
        return FAIL_USAGE(error, "%s: service.listen is empty, so no station could send",
                          network->path);
    bool sound = network_require_centre_key(network, error);
    for (size_t i = 0; sound && i < fleet_size(network); i++) {
        const struct network *member = fleet_member(network, i);
        struct satellite_job own;
        sound = satellite_job_open(&own, &job, member, error) &&
                fleet_require_transponder(&member->satellite, error) &&
                batch_check_settings(member, error) && preflight_check(member, error) &&
                results_claim(&own.job, error);
        satellite_job_close(&own);
    }
    return sound;
}

static bool prepare_folders(const struct job *job, struct error *error)
{
    bool done = true;
    for (size_t i = 0; done && i < fleet_size(job->network); i++) {
        struct satellite_job own;
        done = satellite_job_open(&own, job, fleet_member(job->network, i), error) &&
               layout_make_folder(own.out_dir, error) && results_claim(&own.job, error) &&
               results_migrate(&own.job, error);
        if (done)
            results_sweep(own.out_dir);
        satellite_job_close(&own);
    }
    return done;
}

static void hear_frame(void *context, const struct intake_frame *stored)
{
    struct service *service = context;
    struct error error;
    bool completes = false;
    if (!work_queue_add_frame(service->centre.queue, stored, parallel_clock_s(), &completes,
                              &error))
        note(&service->limit.notes, NOTE_WARNING,
             "a stored frame will be correlated only after a restart: %s", error.text);
    monitor_frame(service->centre.monitor, stored);
    if (completes) {
        struct worker *worker = &service->workers[ROLE_CURRENT];
        pthread_mutex_lock(&service->mutex);
        worker->rung = true;
        pthread_cond_signal(&worker->bell);
        pthread_mutex_unlock(&service->mutex);
    }
}

static void hear_status(void *context, const char *station, const struct station_status *status)
{
    const struct service *service = context;
    monitor_status(service->centre.monitor, station, status);
}

static size_t give_course(void *context, uint8_t bytes[COURSE_MAX_BYTES])
{
    const struct service *service = context;
    return courses_next(service->centre.courses, bytes);
}

/* The mutex is held. */
static void tell_watch(const struct service *service)
{
    const char *reasons[MONITOR_TASKS] = {NULL};
    for (size_t i = 0; i < ROLES; i++) {
        if (service->workers[i].failing)
            reasons[i == ROLE_LIVE_STAGES ? MONITOR_RESULTS : MONITOR_CORRELATION] =
                service->workers[i].failure.text;
    }
    monitor_trouble(service->centre.monitor, MONITOR_CORRELATION, reasons[MONITOR_CORRELATION]);
    monitor_trouble(service->centre.monitor, MONITOR_RESULTS, reasons[MONITOR_RESULTS]);
}

static struct step take_step(struct worker *worker)
{
    struct service *service = worker->service;
    struct error error = {0};
    if (worker->role == ROLE_LIVE_STAGES && courses_are_old(service->centre.courses))
        courses_renew(service->centre.courses, &service->centre.job);
    struct step step = worker->live ? live_correlator_step(worker->live, &error)
                                    : live_stages_step(&service->centre, &error);
    if (step.outcome == STEP_IDLE)
        return step;
    struct work_queue_state state = work_queue_state(service->centre.queue);
    pthread_mutex_lock(&service->mutex);
    worker->failing = step.outcome == STEP_FAILED;
    worker->failure = error;
    /* Current work that failed was done as late work. */
    for (size_t i = 0; state.blocks == 0 && i < ROLE_LIVE_STAGES; i++)
        service->workers[i].failing = false;
    tell_watch(service);
    pthread_mutex_unlock(&service->mutex);
    if (step.outcome == STEP_FAILED)
        note(&service->limit.notes, NOTE_WARNING, "%s; the frames are kept, and it is tried again",
             error.text);
    else if (state.blocks == 0 && state.has_frontier)
        note(service->notes, NOTE_INFO, "serve: up to date, to %s",
             utc_format(state.frontier, 0).text);
    return step;
}

/* The mutex is held. */
static void rest(struct worker *worker, double rest_s)
{
    struct service *service = worker->service;
    struct timespec until;
    clock_gettime(CLOCK_MONOTONIC, &until);
    double end_s = (double)until.tv_sec + (double)until.tv_nsec * 1e-9 + rest_s;
    until = (struct timespec){(time_t)end_s, (long)((end_s - floor(end_s)) * 1e9)};
    while (!worker->rung && !service->stopping &&
           pthread_cond_timedwait(&worker->bell, &service->mutex, &until) != ETIMEDOUT)
        continue;
    worker->rung = false;
}

static void *work(void *context)
{
    struct worker *worker = context;
    struct service *service = worker->service;
    pthread_mutex_lock(&service->mutex);
    while (!service->stopping) {
        struct step step = {STEP_IDLE, 0};
        if (!service->paused) {
            service->busy++;
            pthread_mutex_unlock(&service->mutex);
            step = take_step(worker);
            pthread_mutex_lock(&service->mutex);
            service->busy--;
            pthread_cond_signal(&service->changed);
        }
        rest(worker, step.outcome == STEP_IDLE ? TICK_S : step.rest_s);
    }
    pthread_mutex_unlock(&service->mutex);
    return NULL;
}

static void set_paused(struct service *service, bool paused)
{
    pthread_mutex_lock(&service->mutex);
    service->paused = paused;
    while (paused && service->busy > 0)
        pthread_cond_wait(&service->changed, &service->mutex);
    pthread_mutex_unlock(&service->mutex);
}

static void stop_threads(struct service *service)
{
    if (service->centre.intake)
        intake_stop(service->centre.intake);
    pthread_mutex_lock(&service->mutex);
    service->stopping = true;
    for (size_t i = 0; i < ROLES; i++)
        pthread_cond_signal(&service->workers[i].bell);
    pthread_mutex_unlock(&service->mutex);
    while (service->started > 0)
        pthread_join(service->workers[--service->started].thread, NULL);
}

static void list_stations(const struct network *network, struct intake_station stations[])
{
    for (size_t i = 0; i < network->station_count; i++)
        stations[i] =
            (struct intake_station){network->stations[i].name, network->stations[i].public_key};
}

static bool create_correlators(const struct centre *centre, struct live_correlator *correlators[2],
                               struct error *error)
{
    correlators[WORK_CURRENT] = live_correlator_create(centre, WORK_CURRENT, error);
    correlators[WORK_LATE] = live_correlator_create(centre, WORK_LATE, error);
    return correlators[WORK_CURRENT] && correlators[WORK_LATE];
}

/* Leaves the old ones in `correlators`. */
static void swap_correlators(struct service *service, struct live_correlator *correlators[2])
{
    for (size_t i = 0; i < 2; i++) {
        struct live_correlator *old = service->workers[i].live;
        service->workers[i].live = correlators[i];
        correlators[i] = old;
    }
}

static bool create_parts(struct service *service, struct error *error)
{
    struct centre *centre = &service->centre;
    const struct network *network = centre->job.network;
    const struct service_settings *settings = &network->service;
    struct intake_station stations[LIMIT_STATIONS];
    list_stations(network, stations);
    struct intake_options options = {.listen = settings->listen,
                                     .out_dir = centre->job.out_dir,
                                     .public_key = settings->public_key,
                                     .secret_key_file = settings->secret_key_file,
                                     .stations = stations,
                                     .station_count = network->station_count,
                                     .sink = {hear_frame, hear_status, service, give_course},
                                     .notes = service->notes};
    centre->intake = intake_create(&options, error);
    if (!centre->intake)
        return FAIL_AT(error, "%s", network->path);
    centre->queue = work_queue_create(error);
    centre->courses = courses_create(error);
    if (!centre->queue || !centre->courses || !prepare_folders(&centre->job, error))
        return false;
    work_queue_set_network(centre->queue, network);
    if (settings->publish) {
        centre->publisher = publisher_create(settings->publish, error);
        if (!centre->publisher)
            return FAIL_AT(error, "%s", network->path);
    }
    centre->correlator = worker_pool_open_device(&centre->job, false, error);
    if (!centre->correlator)
        return false;
    struct monitor_options monitoring = {fleet_member(network, 0), centre->job.out_dir,
                                         centre->intake, centre->correlator, service->notes};
    centre->monitor = monitor_create(&monitoring, error);
    struct live_correlator *correlators[2] = {NULL};
    bool done = centre->monitor && create_correlators(centre, correlators, error);
    swap_correlators(service, correlators);
    return done;
}

/* On a full disk nothing settles, so a lowered keep_days must not wait for that. */
static void expire_now(const struct service *service)
{
    struct error error;
    if (!live_stages_expire(&service->centre, &error))
        note(service->notes, NOTE_WARNING, "%s", error.text);
}

static bool start(struct service *service, struct error *error)
{
    const struct centre *centre = &service->centre;
    if (!live_stages_recover(centre, error))
        return false;
    courses_renew(centre->courses, &centre->job);
    note(service->notes, NOTE_INFO, "serve: on %s", correlator_describe(centre->correlator));
    struct error lack;
    for (size_t i = 0; i < fleet_size(centre->job.network); i++)
        if (!network_require_geometry(fleet_member(centre->job.network, i), &lack))
            note(service->notes, NOTE_INFO, "serve: no positions or orbits: %s", lack.text);
    size_t unfinished = work_queue_state(centre->queue).blocks;
    if (unfinished > 0)
        note(service->notes, NOTE_INFO, "serve: ten-minute blocks left unfinished last time: %zu",
             unfinished);
    expire_now(service);
    for (; service->started < ROLES; service->started++) {
        struct worker *worker = &service->workers[service->started];
        errno = pthread_create(&worker->thread, NULL, work, worker);
        if (errno)
            return FAIL_SYSTEM(error, "cannot start a thread");
    }
    if (!intake_start(centre->intake, error))
        return false;
    if (monitor_address(centre->monitor))
        note(service->notes, NOTE_INFO, "serve: status page at %s",
             monitor_address(centre->monitor));
    if (centre->publisher)
        note(service->notes, NOTE_INFO, "serve: publishing on %s",
             publisher_address(centre->publisher));
    note(service->notes, NOTE_INFO, "serve: listening on %s", intake_address(centre->intake));
    return true;
}

struct service *service_create(const struct job *job, struct error *error)
{
    struct service *service =
        check_settings(*job, job->network, error) ? array_create(1, sizeof *service, error) : NULL;
    if (!service)
        return NULL;
    service->notes = job->notes;
    note_limit_init(&service->limit, job->notes);
    service->centre.job = *job;
    service->centre.job.notes = &service->limit.notes;
    service->centre.job.progress = &progress_unseen;
    pthread_mutex_init(&service->mutex, NULL);
    pthread_cond_init(&service->changed, NULL);
    pthread_condattr_t steady;
    pthread_condattr_init(&steady);
    pthread_condattr_setclock(&steady, CLOCK_MONOTONIC);
    for (enum role role = 0; role < ROLES; role++) {
        service->workers[role].service = service;
        service->workers[role].role = role;
        pthread_cond_init(&service->workers[role].bell, &steady);
    }
    pthread_condattr_destroy(&steady);
    if (!create_parts(service, error) || !start(service, error))
        service_destroy(&service);
    return service;
}

void service_destroy(struct service **service)
{
    struct service *self = *service;
    if (!self)
        return;
    stop_threads(self);
    for (size_t i = 0; i < ROLES; i++) {
        live_correlator_destroy(&self->workers[i].live);
        pthread_cond_destroy(&self->workers[i].bell);
    }
    monitor_destroy(&self->centre.monitor);
    correlator_destroy(&self->centre.correlator);
    publisher_destroy(&self->centre.publisher);
    work_queue_destroy(&self->centre.queue);
    intake_destroy(&self->centre.intake);
    courses_destroy(&self->centre.courses);
    pthread_cond_destroy(&self->changed);
    pthread_mutex_destroy(&self->mutex);
    free(self);
    *service = NULL;
}

static bool differ(const char *a, const char *b)
{
    return a && b ? strcmp(a, b) != 0 : a != b;
}

/* The sockets and the device stay as they were opened. */
static bool check_fixed_keys(const struct network *old, const struct network *new,
                             struct error *error)
{
    const struct {
        const char *name;
        bool changed;
    } keys[] = {
        {"service.listen", differ(old->service.listen, new->service.listen)},
        {"service.http", differ(old->service.http, new->service.http)},
        {"service.http_hosts", differ(old->service.http_hosts, new->service.http_hosts)},
        {"service.publish", differ(old->service.publish, new->service.publish)},
        {"service.public_key", differ(old->service.public_key, new->service.public_key)},
        {"service.secret_key_file",
         differ(old->service.secret_key_file, new->service.secret_key_file)},
        {"[satellite] to or from a fleet", !old->satellite_count != !new->satellite_count},
        {"correlator.device", differ(old->correlator.device, new->correlator.device)},
        {"correlator.backend", old->correlator.backend != new->correlator.backend},
        {"correlator.interpolation",
         old->correlator.interpolation != new->correlator.interpolation},
    };
    for (size_t i = 0; i < ARRAY_LENGTH(keys); i++) {
        if (keys[i].changed)
            return FAIL_USAGE(error, "%s: a change of %s needs a restart", new->path, keys[i].name);
    }
    return true;
}

static bool tell_intake(const struct centre *centre, const struct network *network,
                        struct error *error)
{
    struct intake_station stations[LIMIT_STATIONS];
    list_stations(network, stations);
    return intake_set_stations(centre->intake, stations, network->station_count, error);
}

bool service_set_network(struct service *service, const struct network *network,
                         struct error *error)
{
    struct centre *centre = &service->centre;
    const struct network *old = centre->job.network;
    if (!check_settings(centre->job, network, error) || !check_fixed_keys(old, network, error))
        return false;
    set_paused(service, true);
    centre->job.network = network;
    struct live_correlator *correlators[2] = {NULL};
    bool done = prepare_folders(&centre->job, error) &&
                create_correlators(centre, correlators, error) &&
                tell_intake(centre, network, error);
    if (done && !monitor_set_network(centre->monitor, fleet_member(network, 0), error)) {
        struct error again;
        if (!tell_intake(centre, old, &again))
            note(service->notes, NOTE_WARNING, "%s", again.text);
        done = false;
    }
    if (done) {
        work_queue_set_network(centre->queue, network);
        swap_correlators(service, correlators);
        courses_renew(centre->courses, &centre->job);
        expire_now(service);
    } else {
        centre->job.network = old;
    }
    live_correlator_destroy(&correlators[WORK_CURRENT]);
    live_correlator_destroy(&correlators[WORK_LATE]);
    set_paused(service, false);
    return done;
}

bool service_can_go_on(const struct service *service, struct error *error)
{
    return correlator_check_devices(service->centre.correlator, error) ||
           FAIL_AT(error, "the frames are stored, and the next start correlates them");
}

bool service_finish(struct service *service, struct error *error)
{
    stop_threads(service);
    work_queue_finish(service->centre.queue);
    /* The live stages may hand blocks back, so this goes round until no one has work. */
    *error = (struct error){.kind = ERROR_FAILED};
    for (bool worked = true; worked;) {
        worked = false;
        for (size_t i = 0; i < ROLES; i++) {
            for (struct step step; (step = take_step(&service->workers[i])).outcome != STEP_IDLE;) {
                worked = true;
                if (step.outcome == STEP_FAILED)
                    *error = service->workers[i].failure;
            }
        }
    }
    return work_queue_state(service->centre.queue).blocks == 0 ||
           FAIL_AT(error, "the frames are stored, but some results must wait for the next start");
}
