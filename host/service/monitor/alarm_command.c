#include "host/service/monitor/alarm_command.h"

#include <errno.h>
#include <fcntl.h>
#include <math.h>
#include <pthread.h>
#include <signal.h>
#include <spawn.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "core/base/array.h"
#include "core/base/parallel.h"
#include "core/file/path.h"
#include "core/text/text.h"

#define PREFIX "GEOTDOA_ALARM_"

enum { QUEUE = 4 * LIMIT_STATIONS, VARIABLES = 5, FAREWELL_S = 5, POLL_US = 10000 };

struct errand {
    char *command, *folder;
    char *variables[VARIABLES];
};

struct herald {
    const struct notes *notes;
    double patience_s;
    _Atomic uint64_t failures;
    _Atomic double deadline_s; /* infinite until it is told to stop */
    pthread_t thread;
    pthread_mutex_t lock;
    pthread_cond_t wake;
    struct errand queue[QUEUE];
    size_t first, count;
};

static void errand_release(struct errand *errand)
{
    free(errand->command);
    free(errand->folder);
    for (size_t i = 0; i < VARIABLES; i++)
        free(errand->variables[i]);
}

static bool errand_fill(struct errand *errand, const struct network *network,
                        const struct alarm_event *event, struct error *error)
{
    struct utc_text time = {""};
    if (event->time_s != NEVER)
        time = utc_format(data_time_utc(event->time_s), 0);
    *errand = (struct errand){
        text_copy(network->service.alarm_command, error),
        path_folder_of(network->path, error),
        {path_format(error, PREFIX "EVENT=%s", event->opened ? "opened" : "cleared"),
         path_format(error, PREFIX "CAUSE=%s", cause_name(event->cause)),
         path_format(error, PREFIX "STATION=%s", event->station ? event->station : ""),
         path_format(error, PREFIX "TIME=%s", time.text),
         path_format(error, PREFIX "TEXT=%s", event->text)}};
    bool complete = errand->command && errand->folder;
    for (size_t i = 0; i < VARIABLES; i++)
        complete = complete && errand->variables[i];
    return complete;
}

/* To free(); the texts are borrowed. */
static char **environment_of(const struct errand *errand, struct error *error)
{
    size_t count = 0;
    while (environ[count])
        count++;
    char **environment = array_create(VARIABLES + count + 1, sizeof *environment, error);
    if (!environment)
        return NULL;
    memcpy(environment, errand->variables, sizeof errand->variables);
    for (size_t i = 0, at = VARIABLES; i < count; i++) {
        if (strncmp(environ[i], PREFIX, strlen(PREFIX)) != 0)
            environment[at++] = environ[i];
    }
    return environment;
}

/* The command has a process group of its own, so that all it started can be killed, and inherits
 * none of the service's sockets, locks or blocked signals. */
static bool spawn(const struct errand *errand, pid_t *process, struct error *error)
{
    char **environment = environment_of(errand, error);
    if (!environment)
        return false;
    sigset_t none;
    sigset_t all;
    sigemptyset(&none);
    sigfillset(&all);
    posix_spawnattr_t attributes;
    posix_spawnattr_init(&attributes);
    posix_spawnattr_setsigmask(&attributes, &none);
    posix_spawnattr_setsigdefault(&attributes, &all);
    posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSIGMASK | POSIX_SPAWN_SETSIGDEF |
                                              POSIX_SPAWN_SETPGROUP);
    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    char shell[] = "/bin/sh";
    char flag[] = "-c";
    char *arguments[] = {shell, flag, errand->command, NULL};
    int code = ENOMEM;
    if (!posix_spawn_file_actions_addopen(&actions, STDIN_FILENO, "/dev/null", O_RDONLY, 0) &&
        !posix_spawn_file_actions_adddup2(&actions, STDERR_FILENO, STDOUT_FILENO) &&
        !posix_spawn_file_actions_addclosefrom_np(&actions, STDERR_FILENO + 1) &&
        !posix_spawn_file_actions_addchdir_np(&actions, errand->folder))
        code = posix_spawn(process, shell, &actions, &attributes, arguments, environment);
    posix_spawn_file_actions_destroy(&actions);
    posix_spawnattr_destroy(&attributes);
    free(environment);
    errno = code;
    return code == 0 || FAIL_SYSTEM(error, "cannot start it in %s", errand->folder);
}

static bool run(struct herald *herald, const struct errand *errand, struct error *error)
{
    double start_s = parallel_clock_s();
    pid_t process = 0;
    if (start_s > herald->deadline_s)
        return FAIL(error, "the service stopped before its turn");
    if (!spawn(errand, &process, error))
        return false;
    int status = 0;
    pid_t ended;
    while ((ended = waitpid(process, &status, WNOHANG)) == 0) {
        if (parallel_clock_s() > fmin(start_s + herald->patience_s, herald->deadline_s)) {
            kill(-process, SIGKILL);
            waitpid(process, &status, 0);
            return FAIL(error, "it was killed after %.0f s", parallel_clock_s() - start_s);
        }
        usleep(POLL_US);
    }
    if (ended < 0)
        return FAIL_SYSTEM(error, "cannot wait for it");
    if (WIFSIGNALED(status))
        return FAIL(error, "it was ended by signal %d", WTERMSIG(status));
    return WEXITSTATUS(status) == 0 || FAIL(error, "its exit status was %d", WEXITSTATUS(status));
}

static void count_failure(struct herald *herald, const struct error *error)
{
    note(herald->notes, NOTE_WARNING, "service.alarm_command failed: %s", error->text);
    herald->failures++;
}

static bool next_errand(struct herald *herald, struct errand *errand)
{
    pthread_mutex_lock(&herald->lock);
    while (!herald->count && isinf(herald->deadline_s))
        pthread_cond_wait(&herald->wake, &herald->lock);
    bool any = herald->count > 0;
    if (any) {
        *errand = herald->queue[herald->first];
        herald->first = (herald->first + 1) % QUEUE;
        herald->count--;
    }
    pthread_mutex_unlock(&herald->lock);
    return any;
}

static void *work(void *context)
{
    struct herald *herald = context;
    struct errand errand;
    while (next_errand(herald, &errand)) {
        struct error error;
        if (!run(herald, &errand, &error))
            count_failure(herald, &error);
        errand_release(&errand);
    }
    return NULL;
}

struct herald *herald_create(double patience_s, const struct notes *notes, struct error *error)
{
    struct herald *herald = array_create(1, sizeof *herald, error);
    if (!herald)
        return NULL;
    herald->notes = notes;
    herald->patience_s = patience_s;
    herald->deadline_s = INFINITY;
    pthread_mutex_init(&herald->lock, NULL);
    pthread_cond_init(&herald->wake, NULL);
    errno = pthread_create(&herald->thread, NULL, work, herald);
    if (errno == 0)
        return herald;
    error_set_system(error, "cannot start a thread for service.alarm_command");
    free(herald);
    return NULL;
}

void herald_destroy(struct herald **herald)
{
    if (!*herald)
        return;
    pthread_mutex_lock(&(*herald)->lock);
    (*herald)->deadline_s = parallel_clock_s() + FAREWELL_S;
    pthread_cond_signal(&(*herald)->wake);
    pthread_mutex_unlock(&(*herald)->lock);
    pthread_join((*herald)->thread, NULL);
    pthread_cond_destroy(&(*herald)->wake);
    pthread_mutex_destroy(&(*herald)->lock);
    free(*herald);
    *herald = NULL;
}

static bool enqueue(struct herald *herald, const struct errand *errand, struct error *error)
{
    pthread_mutex_lock(&herald->lock);
    bool room = herald->count < QUEUE;
    if (room)
        herald->queue[(herald->first + herald->count++) % QUEUE] = *errand;
    pthread_cond_signal(&herald->wake);
    pthread_mutex_unlock(&herald->lock);
    return room || FAIL(error, "%d events already wait for it", QUEUE);
}

void herald_announce(struct herald *herald, const struct network *network,
                     const struct alarm_event *event)
{
    if (!network->service.alarm_command)
        return;
    struct error error;
    struct errand errand;
    if (errand_fill(&errand, network, event, &error) && enqueue(herald, &errand, &error))
        return;
    errand_release(&errand);
    count_failure(herald, &error);
}

uint64_t herald_failures(const struct herald *herald)
{
    return herald->failures;
}
