#include "host/results/provenance.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "core/file/path.h"
#include "core/text/number.h"
#include "core/text/text_reader.h"

#define FIRST_LINE "; geotdoa correlate state, format 1"
#define RUN_MARK "; run "
#define TRANSPONDER_MARK "transponder = "
#define CENTRE_MARK "; centre_hz = "
#define FOLDER "state/correlate"

static struct path_text record_path(const struct job *job, int32_t day)
{
    return path_print("%s/" FOLDER "/%s.ini", job->out_dir, utc_format_day(day).text);
}

bool provenance_may_exist(const struct job *job, int32_t day)
{
    return access(record_path(job, day).text, F_OK) == 0;
}

bool provenance_parse_run(const char *line, struct utc_span *span)
{
    char from[UTC_TEXT_SIZE];
    char to[UTC_TEXT_SIZE];
    return sscanf(line, RUN_MARK "%39s %39s", from, to) == 2 &&
           utc_parse(from, &span->from, NULL) && utc_parse(to, &span->to, NULL);
}

struct search {
    struct utc time;
    bool in_run; /* that holds the time */
    struct results_value found;
};

static bool look_for_transponder(void *context, struct text_line *line, struct error *error)
{
    (void)error;
    struct search *search = context;
    struct utc_span span;
    if (provenance_parse_run(line->text, &span) &&
        (search->in_run = utc_span_holds(span, search->time)))
        *search->found.text = '\0';
    const char *key = line->text + strspn(line->text, "; ");
    if (search->in_run && !*search->found.text &&
        strncmp(key, TRANSPONDER_MARK, strlen(TRANSPONDER_MARK)) == 0)
        snprintf(search->found.text, sizeof search->found.text, "%s",
                 key + strlen(TRANSPONDER_MARK));
    return true;
}

struct results_value provenance_transponder(const struct job *job, struct utc time)
{
    struct search search = {.time = time};
    text_reader_each(record_path(job, time.day).text, look_for_transponder, &search,
                     &(struct error){0});
    return search.found;
}

static bool look_for_signal(void *context, struct text_line *line, struct error *error)
{
    (void)error;
    struct provenance_signal *signal = context;
    double centre_hz;
    if (strncmp(line->text, "; " TRANSPONDER_MARK, strlen("; " TRANSPONDER_MARK)) == 0)
        snprintf(signal->transponder.text, sizeof signal->transponder.text, "%s",
                 line->text + strlen("; " TRANSPONDER_MARK));
    else if (strncmp(line->text, CENTRE_MARK, strlen(CENTRE_MARK)) == 0 &&
             number_parse(line->text + strlen(CENTRE_MARK), &centre_hz))
        signal->centre_hz = centre_hz;
    return true;
}

struct provenance_signal provenance_signal(const struct job *job, int32_t day)
{
    struct provenance_signal signal = {.centre_hz = NAN};
    text_reader_each(record_path(job, day).text, look_for_signal, &signal, &(struct error){0});
    return signal;
}

static bool copy_surviving_runs(const char *path, struct utc_span replaced, FILE *stream,
                                struct error *error)
{
    struct text_reader *reader = text_reader_open(path, error);
    if (!reader)
        return false;
    struct text_line line;
    enum read_result result = text_reader_next(reader, &line, error);
    if (result == READ_OK && strcmp(line.text, FIRST_LINE) != 0) {
        error_set(error, ERROR_FAILED,
                  "%s, line 1: not a format that this version knows; correlate that whole day",
                  path);
        result = READ_FAILED;
    }
    bool survives = false;
    while (result == READ_OK && (result = text_reader_next(reader, &line, error)) == READ_OK) {
        struct utc_span span;
        if (provenance_parse_run(line.text, &span))
            survives = !utc_span_holds(replaced, span.from) || !utc_span_holds(replaced, span.to);
        if (survives)
            fprintf(stream, "%s\n", line.text);
    }
    text_reader_close(&reader);
    return result == READ_END;
}

bool provenance_record(const struct job *job, const struct provenance *run, struct error *error)
{
    int32_t day = run->day, last = run->last < UTC_DAY_S ? run->last : UTC_DAY_S - 1;
    struct utc_span span = {{day, run->first}, {day, last}};
    struct utc_span replaced = run->kept_rows ? (struct utc_span){span.to, {day, -1}} : span;
    bool whole_day = !run->kept_rows && run->first == 0 && last == UTC_DAY_S - 1;
    struct path_text folder = path_print("%s/" FOLDER, job->out_dir);
    struct path_text path = record_path(job, day);
    struct whole_file *file = whole_file_create(path.text, error);
    bool done = false;
    if (file) {
        FILE *stream = whole_file_stream(file);
        fputs(FIRST_LINE "\n", stream);
        done = whole_day || access(path.text, F_OK) != 0 ||
               copy_surviving_runs(path.text, replaced, stream, error);
        fprintf(stream, RUN_MARK "%s %s\n; version " GEOTDOA_VERSION "\n; device %s\n",
                utc_format(span.from, 0).text, utc_format(span.to, 0).text, run->device);
        if (run->transponder)
            fprintf(stream, "; " TRANSPONDER_MARK "%s\n", run->transponder);
        if (run->centre_hz > 0)
            fprintf(stream, CENTRE_MARK "%.0f\n", run->centre_hz);
        done = done && network_write(job->network, folder.text, stream, error) &&
               whole_file_commit(file, error);
    }
    whole_file_destroy(&file);
    return done;
}
