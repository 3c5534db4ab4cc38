#include "core/base/parallel.h"

#include <pthread.h>
#include <sched.h>
#include <stdint.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

#include "core/base/array.h"

struct loop {
    parallel_task *task;
    void *context;
    pthread_mutex_t mutex; /* guards what follows */
    size_t next, count;
    size_t failed_item; /* SIZE_MAX while none has failed */
    struct error *error;
};

struct worker {
    struct loop *loop;
    size_t index;
    pthread_t thread;
};

size_t parallel_cores(void)
{
    cpu_set_t allowed;
    long cores = sched_getaffinity(0, sizeof allowed, &allowed) == 0
                     ? CPU_COUNT(&allowed)
                     : sysconf(_SC_NPROCESSORS_ONLN);
    /* Slurm need not bind a task to its share. The first is set only if it was asked for. */
    static const char *const shares[] = {"SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE"};
    for (size_t i = 0; i < ARRAY_LENGTH(shares); i++) {
        const char *text = getenv(shares[i]);
        long share = text ? strtol(text, NULL, 10) : 0;
        cores = share > 0 && share < cores ? share : cores;
    }
    return cores > 0 ? (size_t)cores : 1;
}

static void *work(void *argument)
{
    const struct worker *worker = argument;
    struct loop *loop = worker->loop;
    pthread_mutex_lock(&loop->mutex);
    while (loop->next < loop->count && loop->failed_item == SIZE_MAX) {
        size_t item = loop->next++;
        pthread_mutex_unlock(&loop->mutex);
        struct error error;
        bool done = loop->task(loop->context, item, worker->index, &error);
        pthread_mutex_lock(&loop->mutex);
        if (!done && item < loop->failed_item) {
            loop->failed_item = item;
            *loop->error = error;
        }
    }
    pthread_mutex_unlock(&loop->mutex);
    return NULL;
}

bool parallel_for(size_t count, size_t workers, parallel_task *task, void *context,
                  struct error *error)
{
    if (workers > count)
        workers = count;
    struct worker *team = array_create(workers, sizeof *team, error);
    if (!team)
        return false;
    struct loop loop = {task, context, PTHREAD_MUTEX_INITIALIZER, 0, count, SIZE_MAX, error};
    /* If the system refuses a thread, those that it gave do the work. */
    size_t started = 1;
    for (; started < workers; started++) {
        team[started] = (struct worker){.loop = &loop, .index = started};
        if (pthread_create(&team[started].thread, NULL, work, &team[started]) != 0)
            break;
    }
    team[0].loop = &loop;
    work(&team[0]);
    for (size_t i = 1; i < started; i++)
        pthread_join(team[i].thread, NULL);
    free(team);
    return loop.failed_item == SIZE_MAX;
}

void parallel_work_in_bulk(void)
{
    if (sched_getscheduler(0) == SCHED_OTHER)
        sched_setscheduler(0, SCHED_BATCH, &(struct sched_param){0});
}

double parallel_clock_s(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}
