#include "host/run/cluster/script.h"

#include <stdlib.h>
#include <unistd.h>

#include "core/file/path.h"
#include "host/results/folder.h"

static void put_word(const char *word, FILE *stream)
{
    fputs(" '", stream);
    for (; *word; word++) {
        /* sbatch refuses a script in which a line feed follows a carriage return. */
        if (*word == '\'' || *word == '\r')
            fputs(*word == '\r' ? "\r''" : "'\\''", stream);
        else
            fputc(*word, stream);
    }
    fputc('\'', stream);
}

static void put_span(struct utc_span span, FILE *stream)
{
    struct utc_span all = utc_span_all();
    if (utc_compare(span.from, all.from) > 0)
        fprintf(stream, " --from %s", utc_format_short(span.from).text);
    if (utc_compare(span.to, all.to) >= 0)
        return;
    bool whole_day = utc_compare(span.to, utc_span_of_day(span.to.day).to) >= 0;
    fprintf(stream, " --to %s",
            whole_day ? utc_format_day(span.to.day).text : utc_format_short(span.to).text);
}

static void put_script(const struct script *script, FILE *stream)
{
    fputs("#!/bin/sh\n"
          "# Written by geotdoa cluster.\n"
          "set -e\n",
          stream);
    fputs(script->count > 1 ? "task=$SLURM_ARRAY_TASK_ID\n" : "task=0\n", stream);
    fputs("case $task in\n", stream);
    for (size_t task = 0; task < script->count; task++) {
        fprintf(stream, "%zu) set --", task);
        put_span(script->spans[task], stream);
        fputs(" ;;\n", stream);
    }
    fputs("*) exit 2 ;;\n"
          "esac\n"
          "# Processes that share PoCL's cache can corrupt it.\n"
          "POCL_CACHE_DIR=$(mktemp -d)\n"
          "export POCL_CACHE_DIR\n"
          "trap 'rm -rf \"$POCL_CACHE_DIR\"' EXIT\n"
          "trap 'exit 1' TERM\n"
          "cd",
          stream);
    put_word(script->work_dir, stream);
    fputs("\ncommand", stream);
    for (const char *const *word = script->words; *word; word++)
        put_word(*word, stream);
    fputs(" \"$@\"\n: >", stream);
    put_word(script->mark_start, stream);
    fputs("\"-$task.done\"\n", stream);
}

bool script_write(const char *path, const struct script *script, struct error *error)
{
    struct whole_file *file = whole_file_create(path, error);
    if (file)
        put_script(script, whole_file_stream(file));
    return results_file_finish(file, error);
}

bool script_task_is_done(const char *mark_start, size_t task)
{
    return access(path_print("%s-%zu.done", mark_start, task).text, F_OK) == 0;
}
