#include "host/pipeline/correlate/retime.h"

#include <math.h>
#include <stdlib.h>
#include <unistd.h>

#include "core/table/day_table.h"
#include "core/text/text_reader.h"
#include "host/pipeline/correlate/decimal.h"
#include "host/pipeline/correlate/rows.h"
#include "host/pipeline/tdoa_table.h"

/* The columns up to the last that changes. */
#define HEADER_START "time,station,reference,tdoa_ns,q,rho,delay_ns"
enum { TIME, STATION, REFERENCE, TDOA, Q, RHO, DELAY, CELLS };

struct retiming {
    const struct job *job;
    FILE *stream;
    bool has_no_delays;
    uint64_t changed;
    char time_text[UTC_TEXT_SIZE]; /* of the last row, which the next mostly shares */
    struct utc time;
};

/* Where each cell starts, and one past the comma or terminator of the last. */
static bool find_cells(char *text, char *starts[CELLS + 1])
{
    for (int cell = 0; cell < CELLS; cell++) {
        starts[cell] = text;
        for (bool quoted = false; *text && (quoted || *text != ','); text++)
            quoted ^= *text == '"';
        if (!*text++ && cell + 1 < CELLS)
            return false;
    }
    starts[CELLS] = text;
    return true;
}

static const struct station *find_station(const struct network *network, const char *cell)
{
    int index = network_find_station(network, cell);
    for (size_t i = 0; index < 0 && i < network->station_count; i++)
        if (strcmp(network->stations[i].cell, cell) == 0)
            index = (int)i;
    return index < 0 ? NULL : &network->stations[index];
}

static bool read_time(struct retiming *retiming, const char *text)
{
    if (*text && strcmp(text, retiming->time_text) == 0)
        return true;
    snprintf(retiming->time_text, sizeof retiming->time_text, "%s", text);
    return utc_parse(text, &retiming->time, NULL);
}

static void put_picoseconds(double value_ps, FILE *stream)
{
    char text[NUMBER_TEXT_SIZE];
    fwrite_unlocked(text, 1, (size_t)(decimal_put(text, decimal_of_units(value_ps, 3), 3) - text),
                    stream);
}

static void put_between(const char *from, const char *to, FILE *stream)
{
    fwrite_unlocked(from, 1, (size_t)(to - from), stream);
}

static bool retime_row(struct retiming *retiming, struct text_line *line, struct error *error)
{
    char *starts[CELLS + 1];
    if (!find_cells(line->text, starts))
        return FAIL(error, "the row has no delay_ns");
    char *end = line->text + line->length;
    for (int cell = 1; cell <= CELLS; cell++)
        starts[cell][-1] = '\0';
    double tdoa_ns, delay_ns;
    if (!read_time(retiming, starts[TIME]) || !number_parse(starts[TDOA], &tdoa_ns) ||
        !number_parse(starts[DELAY], &delay_ns))
        return FAIL(error, "its time, tdoa_ns or delay_ns is not as correlate writes them");
    const struct station *station = find_station(retiming->job->network, starts[STATION]);
    const struct station *reference = find_station(retiming->job->network, starts[REFERENCE]);
    for (int cell = 1; cell <= CELLS; cell++)
        starts[cell][-1] = ',';
    *end = '\n';

    struct utc time = retiming->time;
    double old_ps = rint(delay_ns * 1e3), new_ps = old_ps;
    if (station && reference && utc_span_holds(retiming->job->span, time))
        new_ps =
            row_delay_ps(dated_at(&station->delay_m, time), dated_at(&reference->delay_m, time));
    const char *rest = line->text;
    if (new_ps != old_ps) {
        put_between(line->text, starts[TDOA], retiming->stream);
        put_picoseconds(rint(tdoa_ns * 1e3) + old_ps - new_ps, retiming->stream);
        put_between(starts[Q] - 1, starts[DELAY], retiming->stream);
        put_picoseconds(new_ps, retiming->stream);
        rest = starts[CELLS] - 1;
        retiming->changed++;
    }
    put_between(rest, end + 1, retiming->stream);
    return true;
}

static bool take_line(void *context, struct text_line *line, struct error *error)
{
    struct retiming *retiming = context;
    if (line->number > 1)
        return line->length == 0 || retime_row(retiming, line, error);
    fprintf(retiming->stream, "%s\n", line->text);
    if (strncmp(line->text, HEADER_START, strlen(HEADER_START)) == 0)
        return true;
    retiming->has_no_delays = !strcasestr(line->text, "delay_ns");
    return FAIL(error, "the header does not start with " HEADER_START);
}

bool retime_day(const struct job *job, int32_t day, uint64_t *changed, struct error *error)
{
    struct retiming retiming = {.job = job};
    struct file_lock *lock = day_table_lock(job->out_dir, TDOA_FOLDER, day, error);
    char *path = lock ? day_table_path(job->out_dir, TDOA_FOLDER, day, error) : NULL;
    bool done = path != NULL;
    if (done && access(path, F_OK) == 0) {
        struct whole_file *draft = day_file_draft(job->out_dir, TDOA_FOLDER, day, error);
        retiming.stream = draft ? whole_file_stream(draft) : NULL;
        done = draft &&
               (text_reader_each(path, take_line, &retiming, error) || retiming.has_no_delays) &&
               (retiming.changed == 0 || day_file_commit(draft, job->out_dir, TDOA_FOLDER, day,
                                                         job->network->output.compress, error));
        whole_file_destroy(&draft);
    }
    *changed += done ? retiming.changed : 0;
    file_lock_release(&lock);
    free(path);
    return done;
}
