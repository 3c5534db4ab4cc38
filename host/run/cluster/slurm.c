#include "host/run/cluster/slurm.h"

#include <errno.h>
#include <fcntl.h>
#include <spawn.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "core/base/array.h"
#include "core/base/size.h"
#include "core/file/path.h"

enum {
    LONGEST_PAUSE_S = 30, /* between looks at the queue; sites frown on more frequent ones */
    MOST_FAILED_LOOKS = 10,
    USUAL_ARRAY_LIMIT = 1001,
};

struct words {
    char **all; /* ends with NULL */
    size_t count, capacity;
    bool failed;
    struct error *error;
};

/* Takes `word`, which is NULL after a failure. */
static void add(struct words *words, char *word)
{
    words->failed = words->failed || !word ||
                    !ARRAY_RESERVE(words->all, words->capacity, words->count + 2, words->error);
    if (words->failed) {
        free(word);
        return;
    }
    words->all[words->count++] = word;
    words->all[words->count] = NULL;
}

#define ADD(words, ...) add((words), path_format((words)->error, __VA_ARGS__))

/* The rest of the text, or NULL if it starts otherwise. */
static const char *after_start(const char *text, const char *start)
{
    return strncmp(text, start, strlen(start)) == 0 ? text + strlen(start) : NULL;
}

/* The user's defaults are for sbatch. From squeue they would hide our jobs, and scontrol refuses a
 * list of clusters. The array is to free(). */
static char **environment_of(const char *program, struct error *error)
{
    size_t count = 0;
    while (environ[count])
        count++;
    char **kept = array_create(count + 1, sizeof *kept, error), **end = kept;
    for (size_t i = 0; kept && i < count; i++)
        if (strcmp(program, "sbatch") == 0 ||
            !(after_start(environ[i], "SQUEUE_") || after_start(environ[i], "SLURM_CLUSTERS=")))
            *end++ = environ[i];
    return kept;
}

static FILE *start(char *const words[], char *const environment[], pid_t *process,
                   struct error *error)
{
    int ends[2];
    FILE *output = pipe2(ends, O_CLOEXEC) == 0 ? fdopen(ends[0], "r") : NULL;
    if (!output) {
        error_set_system(error, "cannot run %s", words[0]);
        return NULL;
    }
    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    errno = posix_spawn_file_actions_adddup2(&actions, ends[1], STDOUT_FILENO);
    if (errno == 0)
        errno = posix_spawnp(process, words[0], &actions, NULL, words, environment);
    if (errno != 0) {
        error_set_system(error, "cannot run Slurm's %s, which must be on PATH", words[0]);
        fclose(output);
        output = NULL;
    }
    posix_spawn_file_actions_destroy(&actions);
    close(ends[1]);
    return output;
}

typedef void line_taker(void *context, const char *line);

/* Runs the command, whose own messages go to standard error, and releases its words. */
static bool run(struct words *words, line_taker *take, void *context, struct error *error)
{
    pid_t process = 0;
    char **environment = words->failed ? NULL : environment_of(words->all[0], error);
    FILE *output = environment ? start(words->all, environment, &process, error) : NULL;
    free(environment);
    bool done = output != NULL;
    if (output) {
        char *line = NULL;
        for (size_t room = 0; getline(&line, &room, output) > 0;)
            take(context, line);
        free(line);
        fclose(output);
        int status = 0;
        while (waitpid(process, &status, 0) < 0 && errno == EINTR)
            continue;
        done = status == 0 || FAIL(error, "%s failed, with the message above", words->all[0]);
    }
    for (size_t i = 0; i < words->count; i++)
        free(words->all[i]);
    free(words->all);
    return done;
}

static void take_limit(void *context, const char *line)
{
    static const char tasks_key[] = "max_array_tasks=";
    size_t *limit = context;
    const char *equals = strchr(line, '='), *tasks = strstr(line, tasks_key);
    if (equals && after_start(line, "MaxArraySize"))
        *limit = size_min(*limit, strtoul(equals + 1, NULL, 10));
    if (tasks)
        *limit = size_min(*limit, strtoul(tasks + strlen(tasks_key), NULL, 10));
}

/* The list that sbatch will choose from; "" for the default cluster. */
static const char *clusters_of(char *const options[])
{
    const char *list = getenv("SBATCH_CLUSTERS");
    list = list ? list : getenv("SLURM_CLUSTERS");
    for (; *options; options++) {
        const char *value = after_start(*options, "-M");
        value = value ? value : after_start(*options, "--clusters");
        if (value)
            list = *value ? value + (*value == '=') : options[1];
    }
    return list && strcmp(list, "all") != 0 ? list : "";
}

bool slurm_array_limit(char *const options[], size_t *limit, struct error *error)
{
    *limit = SIZE_MAX;
    const char *cluster = clusters_of(options);
    do {
        int length = (int)strcspn(cluster, ",");
        struct words words = {.error = error};
        ADD(&words, "scontrol");
        if (length > 0)
            ADD(&words, "--clusters=%.*s", length, cluster);
        ADD(&words, "show");
        ADD(&words, "config");
        if (!run(&words, take_limit, limit, error))
            return false;
        cluster += length;
    } while (*cluster++);
    *limit = *limit == SIZE_MAX ? USUAL_ARRAY_LIMIT : *limit;
    return true;
}

/* The line is ID or ID;CLUSTER. */
static void take_job(void *context, const char *line)
{
    struct slurm_job found = {"", ""};
    if (sscanf(line, "%31[0-9];%63[^\n]", found.id, found.cluster) >= 1)
        *(struct slurm_job *)context = found;
}

/* In the name of a log, Slurm takes % for a pattern. */
static char *log_option(const struct slurm_request *request, struct error *error)
{
    char *escaped = array_create(2 * strlen(request->log_start) + 1, 1, error);
    if (!escaped)
        return NULL;
    char *end = escaped;
    for (const char *at = request->log_start; *at; *end++ = *at++)
        if (*at == '%')
            *end++ = '%';
    char *option = path_format(error, "--output=%s%s.log", escaped, request->tasks ? "-%a" : "");
    free(escaped);
    return option;
}

bool slurm_submit(const struct slurm_request *request, struct slurm_job *job, struct error *error)
{
    struct words words = {.error = error};
    ADD(&words, "sbatch");
    ADD(&words, "--job-name=%s", request->name);
    add(&words, log_option(request, error));
    /* Of two options the later counts, so the user's may change those above and not those below. */
    for (char *const *option = request->options; *option; option++)
        ADD(&words, "%s", *option);
    ADD(&words, "--parsable");
    if (request->tasks > 0 && request->at_once > 0)
        ADD(&words, "--array=0-%zu%%%zu", request->tasks - 1, request->at_once);
    else if (request->tasks > 0)
        ADD(&words, "--array=0-%zu", request->tasks - 1);
    if (request->after) {
        ADD(&words, "--dependency=afterok:%s", request->after->id);
        ADD(&words, "--kill-on-invalid-dep=yes");
        /* Given several clusters, sbatch would choose anew, where that number means another job. */
        if (*request->after->cluster)
            ADD(&words, "--clusters=%s", request->after->cluster);
    }
    ADD(&words, "%s", request->script_path);
    *job = (struct slurm_job){"", ""};
    return run(&words, take_job, job, error) &&
           (*job->id || FAIL(error, "sbatch gave no number for the job %s", request->name));
}

struct watch {
    const struct slurm_job *jobs;
    size_t count;
    bool any_left;
};

static void take_queued(void *context, const char *line)
{
    struct watch *watch = context;
    struct slurm_job queued = {"", ""};
    take_job(&queued, line);
    for (size_t i = 0; i < watch->count; i++)
        watch->any_left |= strcmp(queued.id, watch->jobs[i].id) == 0;
}

bool slurm_wait(const struct slurm_job jobs[], size_t count, struct error *error)
{
    const char *cluster = jobs[0].cluster;
    for (unsigned waited_s = 0, failures = 0;;) {
        /* Asked for jobs by number, squeue fails once it has forgotten them. */
        struct words words = {.error = error};
        ADD(&words, "squeue");
        ADD(&words, "--noheader");
        ADD(&words, "--all");
        ADD(&words, "--user=%u", (unsigned)getuid());
        /* A job that a sibling of its cluster runs is listed as revoked (RV) in its own. */
        ADD(&words, "--states=PD,R,S,ST,CF,CG,RQ,RH,RF,RD,RS,SE,SI,SO%s", *cluster ? ",RV" : "");
        ADD(&words, "--format=%%F");
        if (*cluster)
            ADD(&words, "--clusters=%s", cluster);
        else
            ADD(&words, "--federation");
        struct watch watch = {jobs, count, false};
        failures = run(&words, take_queued, &watch, error) ? 0 : failures + 1;
        if (failures == MOST_FAILED_LOOKS || (failures == 0 && !watch.any_left))
            return failures == 0;
        unsigned pause_s = 1 + waited_s / 20;
        pause_s = pause_s < LONGEST_PAUSE_S ? pause_s : LONGEST_PAUSE_S;
        sleep(pause_s);
        waited_s += pause_s;
    }
}
