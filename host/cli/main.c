/* The geotdoa program: finds the command, prepares what its traits ask for, and runs it. */
#include <inttypes.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>

#include "core/cli/terminal.h"
#include "core/cli/usage.h"
#include "core/text/text.h"
#include "host/cli/arguments.h"
#include "host/cli/choice.h"
#include "host/cli/help.h"
#include "host/results/dry_run.h"
#include "host/results/folder.h"
#include "host/results/migrate.h"
#include "host/run/fleet.h"
#include "host/stages/orbit/prior.h"

enum { MOST_SHARDS = 1000000 };

static const struct command *find_command(const char *name, struct error *error)
{
    struct nearest nearest = {.wrong = name};
    for (const struct command *const *each = command_list; *each; each++) {
        if (strcmp((*each)->name, name) == 0)
            return *each;
        nearest_offer(&nearest, (*each)->name);
    }
    if (name[0] == '-' || strpbrk(name, "./") || !nearest.name)
        error_set(error, ERROR_USAGE, "a command must come before \"%s\"; see geotdoa --help",
                  name);
    else
        error_set(error, ERROR_USAGE,
                  "unknown command \"%s\"; the nearest known is %s; see geotdoa --help", name,
                  nearest.name);
    return NULL;
}

static bool read_shard(struct call *call, struct error *error)
{
    const char *text = call_text(call, "shard");
    if (!text)
        return true;
    char *slash;
    char *end = NULL;
    long shard = strtol(text, &slash, 10);
    long shards = slash != text && *slash == '/' ? strtol(slash + 1, &end, 10) : 0;
    if (!end || *end || shard < 0 || shard >= shards || shards > MOST_SHARDS)
        return FAIL_USAGE(error,
                          "--shard is \"%s\"; it must be I/N with I from 0 to N - 1 and N at most "
                          "%d, such as 0/4",
                          text, MOST_SHARDS);
    call->job.shard = (int)shard;
    call->job.shards = (int)shards;
    return true;
}

/* The stages redo their days unless told to resume; `process` and `cluster` always resume. */
static bool read_mode(struct call *call, struct dry_run *dry_run, struct error *error)
{
    bool force = call_text(call, "force"), resume = call_text(call, "resume");
    if (force && resume)
        return FAIL_USAGE(error, "--force and --resume contradict each other; give one");
    if (call->command->traits & COMMAND_RESUME)
        call->job.mode = force ? JOB_FORCE : resume ? JOB_RESUME : JOB_REDO;
    call->job.discard = call_text(call, "discard");
    if (call->command->traits & COMMAND_RESUME && call_text(call, "dry-run"))
        call->job.dry_run = dry_run;
    return true;
}

static bool claim_folder(void *context, const struct job *job, struct error *error)
{
    (void)context;
    return results_claim(job, error);
}

static bool prepare_folder(void *context, const struct job *job, struct error *error)
{
    (void)context;
    return results_claim(job, error) && results_migrate(job, error);
}

static bool run_job(void *context, const struct job *job, struct error *error)
{
    struct call *whole = context, call = *whole;
    call.job = *job;
    call.notes = job->notes;
    call.summary = (struct stage_summary){0};
    bool writes = call.command->traits & COMMAND_RESUME;
    bool done = (!job->network || prior_check(job->network, error)) &&
                (!job->network || call.command->traits & COMMAND_SERVICE ||
                 known_orbits_check(job->network, error)) &&
                (!writes || fleet_run(job, prepare_folder, NULL, error)) &&
                call.command->run(&call, error) &&
                (!writes || fleet_run(job, claim_folder, NULL, error));
    whole->summary.damaged += call.summary.damaged;
    return done;
}

static bool run_call(struct call *call, struct arguments *arguments, struct dry_run *dry_run,
                     struct error *error)
{
    struct network *network = NULL;
    unsigned traits = call->command->traits;
    if (!read_shard(call, error) || !read_mode(call, dry_run, error))
        return false;
    if (call_text(call, OPTION_OUT))
        call->job.out_dir = call_text(call, OPTION_OUT);
    if (traits & COMMAND_NETWORK) {
        if (!call_span(call, false, &call->job.span, error))
            return false;
        network = network_load(call->operand, arguments->overrides, arguments->override_count,
                               call->notes, error);
        if (!network)
            return false;
        call->job.network = network;
    }
    bool done = !network || (choice_make(call, arguments, network, error) &&
                             prior_attach(network, call->notes, error));
    done =
        done && (!network || traits & COMMAND_FLEET ? run_job(call, &call->job, error)
                                                    : fleet_run(&call->job, run_job, call, error));
    if (done && call->job.dry_run)
        dry_run_print(dry_run, stdout);
    network_destroy(&network);
    if (done && call_text(call, "strict") && call->summary.damaged)
        return FAIL(error, "--strict: damaged input was skipped (%" PRIu64 " in all)",
                    call->summary.damaged);
    return done;
}

static bool read_kind(const struct command *command, const char *word, int *kind,
                      struct error *error)
{
    for (*kind = 0; word && command->kinds[*kind]; ++*kind)
        if (strcmp(command->kinds[*kind], word) == 0)
            return true;
    return FAIL_USAGE(error, "the call is geotdoa %s %s", command->name, command->operand);
}

/* Ends the words at "--" if the command passes on what follows, and returns that. */
static char **cut_passed_on(const struct command *command, char *words[])
{
    while (*words && !(command->traits & COMMAND_PASSES_ON && strcmp(*words, "--") == 0))
        words++;
    if (*words)
        *words++ = NULL;
    return words;
}

static bool run_command(const struct command *command, char *words[], struct terminal *terminal,
                        struct error *error)
{
    struct arguments arguments;
    command_arguments(&arguments, command);
    int kind = 0;
    char *const *passed_on = cut_passed_on(command, words);
    bool done = (!command->kinds || read_kind(command, *words++, &kind, error)) &&
                arguments_read(&arguments, words, error);
    if (done) {
        struct call call = {.command = command,
                            .operand = arguments.operand,
                            .kind = kind,
                            .notes = &terminal->notes,
                            .job = {.out_dir = "out",
                                    .span = utc_span_all(),
                                    .shards = 1,
                                    .notes = &terminal->notes,
                                    .progress = &terminal->progress},
                            .arguments = &arguments,
                            .passed_on = passed_on};
        struct dry_run dry_run = {0};
        done = run_call(&call, &arguments, &dry_run, error);
        dry_run_release(&dry_run);
    } else {
        size_t length = strlen(error->text);
        snprintf(error->text + length, sizeof error->text - length, "; see geotdoa %s --help",
                 command->name);
    }
    arguments_release(&arguments);
    return done;
}

static bool dispatch(char *words[], struct terminal *terminal, struct error *error)
{
    if (strcmp(words[0], "--version") == 0) {
        puts("geotdoa " GEOTDOA_VERSION);
        return true;
    }
    bool help_first = usage_is_help(words[0]) || strcmp(words[0], "help") == 0;
    if (help_first && !words[1]) {
        help_program(stdout);
        return true;
    }
    const struct command *command = find_command(words[help_first], error);
    if (!command)
        return false;
    if (!help_first && !usage_is_asked(words))
        return run_command(command, words + 1, terminal, error);
    help_command(command, stdout);
    return true;
}

/* Each station has an open archive, or a connection and several open logs. */
static void allow_more_files(void)
{
    struct rlimit limit;
    if (getrlimit(RLIMIT_NOFILE, &limit) == 0) {
        limit.rlim_cur = limit.rlim_max;
        setrlimit(RLIMIT_NOFILE, &limit);
    }
}

int main(int count, char *words[])
{
    if (count < 2) {
        help_program(stderr);
        return ERROR_USAGE;
    }
    /* Past a limit on file size, a write then fails with a message like any other. */
    signal(SIGXFSZ, SIG_IGN);
    allow_more_files();
    struct terminal terminal;
    terminal_init(&terminal);
    struct error error = {.kind = ERROR_FAILED};
    bool done = dispatch(words + 1, &terminal, &error);
    return terminal_finish(&terminal, "geotdoa: ", done, &error);
}
