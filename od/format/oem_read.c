#include "od/format/oem.h"

#include <math.h>
#include <string.h>
#include <strings.h>

#include "core/base/array.h"
#include "core/text/number.h"
#include "od/format/kvn.h"

enum section { HEADER, METADATA, STATES, COVARIANCE };
enum { DEFAULT_DEGREE = 7 };

struct oem_reading {
    const struct earth *earth;
    struct state_table *table;
    size_t state_capacity, segment_capacity;
    enum section section;
    struct kvn_reference reference;
    struct state_segment segment; /* the one being read */
};

static struct tai later(struct tai a, struct tai b)
{
    return tai_difference_s(a, b) > 0 ? a : b;
}

static struct tai earlier(struct tai a, struct tai b)
{
    return tai_difference_s(a, b) < 0 ? a : b;
}

static bool end_segment(struct oem_reading *reading, struct error *error)
{
    struct state_table *table = reading->table;
    struct state_segment segment = reading->segment;
    if (segment.count == 0)
        return true;
    if (!ARRAY_RESERVE(table->segments, reading->segment_capacity, table->segment_count + 1, error))
        return false;
    segment.axes = reading->reference.axes;
    segment.from = later(segment.from, table->states[segment.first].time);
    segment.to = earlier(segment.to, table->states[table->state_count - 1].time);
    table->segments[table->segment_count++] = segment;
    return true;
}

static bool begin_segment(struct oem_reading *reading, struct error *error)
{
    if (!end_segment(reading, error))
        return false;
    reading->section = METADATA;
    reading->reference = (struct kvn_reference){0};
    reading->segment = (struct state_segment){.first = reading->table->state_count,
                                              .from = {INT64_MIN / 2, 0},
                                              .to = {INT64_MAX / 2, 0},
                                              .hermite = true,
                                              .degree = DEFAULT_DEGREE};
    return true;
}

static bool take_metadata(struct oem_reading *reading, struct kvn_line line, struct error *error)
{
    struct state_segment *segment = &reading->segment;
    if (strcmp(line.keyword, "META_STOP") == 0)
        reading->section = STATES;
    if (strcmp(line.keyword, "USEABLE_START_TIME") == 0)
        return kvn_time(&reading->reference, reading->earth, line.value, &segment->from, error);
    if (strcmp(line.keyword, "USEABLE_STOP_TIME") == 0)
        return kvn_time(&reading->reference, reading->earth, line.value, &segment->to, error);
    if (strcmp(line.keyword, "INTERPOLATION") == 0)
        segment->hermite = strcasecmp(line.value, "LAGRANGE") != 0;
    if (strcmp(line.keyword, "INTERPOLATION_DEGREE") == 0) {
        double degree;
        if (!kvn_number(line, "n/a", &degree, error))
            return false;
        segment->degree = (int)fmax(1, fmin(degree, STATE_TABLE_DEGREE_MAX));
    }
    return kvn_reference_take(&reading->reference, line, error);
}

static bool take_state(struct oem_reading *reading, char *text, struct error *error)
{
    struct state_table *table = reading->table;
    struct timed_state row;
    char *rest = NULL;
    const char *time = strtok_r(text, " \t", &rest);
    if (!kvn_time(&reading->reference, reading->earth, time ? time : "", &row.time, error))
        return false;
    for (int k = 0; k < 6; k++) {
        const char *word = strtok_r(NULL, " \t", &rest);
        if (!word)
            return FAIL(error, "%d numbers follow the time, but a state needs 6", k);
        if (!number_parse(word, &row.state[k]))
            return FAIL(error, "\"%.60s\" is not a number", word);
        if (fabs(row.state[k]) > KVN_LARGEST)
            return FAIL(error, "%g is too large for an orbit", row.state[k]);
        row.state[k] *= 1000;
    }
    if (reading->segment.count > 0 &&
        tai_difference_s(row.time, table->states[table->state_count - 1].time) <= 0)
        return FAIL(error, "%s is not later than the state before it", time);
    if (!ARRAY_RESERVE(table->states, reading->state_capacity, table->state_count + 1, error))
        return false;
    table->states[table->state_count++] = row;
    reading->segment.count++;
    return true;
}

static bool take_line(void *context, struct kvn_line line, struct error *error)
{
    struct oem_reading *reading = context;
    if (strcmp(line.keyword, "META_START") == 0)
        return begin_segment(reading, error);
    if (reading->section == METADATA)
        return take_metadata(reading, line, error);
    if (reading->section != STATES)
        return true;
    if (strcmp(line.keyword, "COVARIANCE_START") == 0) {
        reading->section = COVARIANCE;
        return true;
    }
    return take_state(reading, line.keyword, error);
}

bool oem_read(const char *path, const struct earth *earth, struct state_table *table,
              struct error *error)
{
    *table = (struct state_table){0};
    struct oem_reading reading = {.earth = earth, .table = table};
    if (!kvn_read(path, take_line, &reading, error) || !end_segment(&reading, error))
        return false;
    return table->segment_count > 0 ||
           FAIL(error, "%s: no states follow a META_START ... META_STOP block", path);
}
