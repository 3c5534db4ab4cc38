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

enum { QUEUE = 4 * LIMIT_STATIONS, VARIABLES = 5, SHUTDOWN_S = 5, POLL_US = 10000 };

/* One run of the command. */
struct invocation {
    char *command, *folder;
    char *environment[]; /* the first VARIABLES are its own, and the rest the service's */
};

struct alarm_command {
    const struct notes *notes;
    double timeout_s;
    _Atomic uint64_t failures, waiting;
    _Atomic double deadline_s; /* infinite until it is told to stop */
    pthread_t thread;
    int queue[2]; /* a pipe, of pointers to invocations */
};

static void invocation_destroy(struct invocation *invocation)
{
    free(invocation->command);
    free(invocation->folder);
    for (size_t i = 0; i < VARIABLES; i++)
        free(invocation->environment[i]);
    free(invocation);
}

static struct invocation *invocation_create(const struct network *network,
                                            const struct alarm_event *event, struct error *error)
{
    struct utc_text time = {""};
    if (event->time_s != NEVER)
        time = utc_format(utc_of_tick(event->time_s), 0);
    const char *const variables[VARIABLES][2] = {{"EVENT", event->opened ? "opened" : "cleared"},
                                                 {"CAUSE", cause_name(event->cause)},
                                                 {"STATION", event->station ? event->station : ""},
                                                 {"TIME", time.text},
                                                 {"TEXT", event->text}};
    size_t count = 0;
    while (environ[count])
        count++;
    struct invocation *invocation =
        array_create(1, sizeof *invocation + (VARIABLES + count + 1) * sizeof(char *), error);
    if (!invocation)
        return NULL;
    invocation->command = text_copy(network->service.alarm_command, error);
    invocation->folder = path_folder_of(network->path, error);
    bool complete = invocation->command && invocation->folder;
    char **next = invocation->environment;
    for (size_t i = 0; i < VARIABLES; i++, next++) {
        *next = path_format(error, PREFIX "%s=%s", variables[i][0], variables[i][1]);
        complete = complete && *next;
    }
    for (size_t i = 0; i < count; i++)
        if (strncmp(environ[i], PREFIX, strlen(PREFIX)) != 0)
            *next++ = environ[i];
    if (complete)
        return invocation;
    invocation_destroy(invocation);
    return NULL;
}

/* The command has a process group of its own, so that all it started can be killed, and inherits
 * none of the service's sockets, locks or blocked signals. */
static bool spawn(const struct invocation *invocation, pid_t *process, struct error *error)
{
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
    char *arguments[] = {shell, flag, invocation->command, NULL};
    int code = ENOMEM;
    if (!posix_spawn_file_actions_addopen(&actions, STDIN_FILENO, "/dev/null", O_RDONLY, 0) &&
        !posix_spawn_file_actions_adddup2(&actions, STDERR_FILENO, STDOUT_FILENO) &&
        !posix_spawn_file_actions_addclosefrom_np(&actions, STDERR_FILENO + 1) &&
        !posix_spawn_file_actions_addchdir_np(&actions, invocation->folder))
        code =
            posix_spawn(process, shell, &actions, &attributes, arguments, invocation->environment);
    posix_spawn_file_actions_destroy(&actions);
    posix_spawnattr_destroy(&attributes);
    errno = code;
    return code == 0 || FAIL_SYSTEM(error, "cannot start it in %s", invocation->folder);
}

static bool run(struct alarm_command *runner, const struct invocation *invocation,
                struct error *error)
{
    double start_s = parallel_clock_s();
    pid_t process = 0;
    if (start_s > runner->deadline_s)
        return FAIL(error, "the service stopped before its turn");
    if (!spawn(invocation, &process, error))
        return false;
    int status = 0;
    pid_t ended;
    while ((ended = waitpid(process, &status, WNOHANG)) == 0) {
        if (parallel_clock_s() > fmin(start_s + runner->timeout_s, runner->deadline_s)) {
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

static void count_failure(struct alarm_command *runner, const struct error *error)
{
    note(runner->notes, NOTE_WARNING, "service.alarm_command failed: %s", error->text);
    runner->failures++;
}

static void *work(void *context)
{
    struct alarm_command *runner = context;
    void *invocation;
    while (TEMP_FAILURE_RETRY(read(runner->queue[0], &invocation, sizeof invocation)) > 0) {
        runner->waiting--;
        struct error error;
        if (!run(runner, invocation, &error))
            count_failure(runner, &error);
        invocation_destroy(invocation);
    }
    return NULL;
}

struct alarm_command *alarm_command_create(double timeout_s, const struct notes *notes,
                                           struct error *error)
{
    struct alarm_command *runner = array_create(1, sizeof *runner, error);
    if (!runner)
        return NULL;
    *runner = (struct alarm_command){notes, timeout_s, .deadline_s = INFINITY, .queue = {-1, -1}};
    if (pipe2(runner->queue, O_CLOEXEC) == 0 && fcntl(runner->queue[1], F_SETFL, O_NONBLOCK) == 0 &&
        (errno = pthread_create(&runner->thread, NULL, work, runner)) == 0)
        return runner;
    error_set_system(error, "cannot start a thread for service.alarm_command");
    close(runner->queue[0]);
    close(runner->queue[1]);
    free(runner);
    return NULL;
}

void alarm_command_destroy(struct alarm_command **runner)
{
    if (!*runner)
        return;
    (*runner)->deadline_s = parallel_clock_s() + SHUTDOWN_S;
    close((*runner)->queue[1]);
    pthread_join((*runner)->thread, NULL);
    close((*runner)->queue[0]);
    free(*runner);
    *runner = NULL;
}

void alarm_command_queue(struct alarm_command *runner, const struct network *network,
                         const struct alarm_event *event)
{
    if (!network->service.alarm_command)
        return;
    struct error error;
    void *invocation = invocation_create(network, event, &error);
    if (invocation) {
        if (runner->waiting++ < QUEUE &&
            write(runner->queue[1], &invocation, sizeof invocation) > 0)
            return;
        (void)FAIL(&error, "%d events already wait for it", (int)--runner->waiting);
        invocation_destroy(invocation);
    }
    count_failure(runner, &error);
}

uint64_t alarm_command_failures(const struct alarm_command *runner)
{
    return runner->failures;
}
