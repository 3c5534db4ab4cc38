/* Hilla, The Extended Standard Product 3 Orbit Format (SP3-d), 2016. */
#include "od/format/sp3.h"

#include <ctype.h>
#include <gsl/gsl_poly.h>
#include <math.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

#include "core/base/array.h"
#include "core/geo/vec3.h"
#include "core/text/number.h"
#include "core/text/text.h"
#include "core/text/text_reader.h"
#include "od/format/words.h"

/* At the usual 15 minutes, degree 9 follows a navigation satellite to a centimetre, and degree 7
 * to a metre. */
enum { POINTS = 10, POINTS_LEAST = 8 };
enum { ID_SIZE = 4, FIELD_COLUMNS = 14, MANOEUVRE_COLUMN = 79, NAMED_MAX = 200 };

struct sp3_reading {
    const struct earth *earth;
    struct state_table *table;
    size_t state_capacity, segment_capacity;
    bool chosen;          /* by the caller */
    bool as_recorded;     /* nothing is derived, so that no run is too short */
    bool awaits_velocity; /* the satellite's last record gave the last state */
    char wanted[ID_SIZE], seen[NAMED_MAX * ID_SIZE + 1];
    bool is_utc, has_epoch;
    double ahead_of_tai_s, interval_s;
    struct tai epoch;
    size_t stretch; /* the first state of the segment being read */
    size_t bad, stranded;
};

bool sp3_is_opening(const char *text)
{
    return text[0] == '#' && text[1] && strchr("abcd", text[1]) && text[2] &&
           strchr("PV", text[2]) && isdigit((unsigned char)text[3]);
}

/* Version a numbers the GPS satellites, with blanks. */
static void read_id(const char *text, char id[ID_SIZE])
{
    snprintf(id, ID_SIZE, "%.3s", text);
    for (size_t i = 0; id[i]; i++)
        id[i] = (char)(id[i] != ' ' ? toupper((unsigned char)id[i]) : i == 0 ? 'G' : '0');
}

static void derive_velocities(struct timed_state states[], size_t count, size_t points)
{
    for (size_t i = 0; i < count; i++) {
        size_t first = i > points / 2 ? i - points / 2 : 0;
        first = first + points > count ? count - points : first;
        double times[POINTS], values[POINTS], differences[POINTS], taylor[POINTS], work[POINTS];
        for (int k = 0; k < 3; k++) {
            for (size_t j = 0; j < points; j++) {
                times[j] = tai_difference_s(states[first + j].time, states[i].time);
                values[j] = states[first + j].state[k];
            }
            gsl_poly_dd_init(differences, times, values, points);
            gsl_poly_dd_taylor(taylor, 0, differences, times, points, work);
            states[i].state[3 + k] = taylor[1];
        }
    }
}

static bool end_stretch(struct sp3_reading *reading, struct error *error)
{
    struct state_table *table = reading->table;
    size_t first = reading->stretch, count = table->state_count - first;
    if (count < (reading->as_recorded ? 1 : POINTS_LEAST)) {
        reading->stranded += count;
        table->state_count = first;
        return true;
    }
    if (!ARRAY_RESERVE(table->segments, reading->segment_capacity, table->segment_count + 1, error))
        return false;
    size_t points = count < POINTS ? count : POINTS;
    if (!reading->as_recorded)
        derive_velocities(table->states + first, count, points);
    table->segments[table->segment_count++] =
        (struct state_segment){.first = first,
                               .count = count,
                               .from = table->states[first].time,
                               .to = table->states[first + count - 1].time,
                               .axes = AXES_ITRF,
                               .degree = (int)points - 1};
    reading->stretch = table->state_count;
    return true;
}

static bool take_interval(struct sp3_reading *reading, const char *text, struct error *error)
{
    struct words words;
    words_split(text + strlen("##"), &words);
    return (number_parse(words.at[2], &reading->interval_s) && reading->interval_s > 0) ||
           FAIL(error, "the time between epochs is \"%s\", not a number above 0", words.at[2]);
}

static bool take_time_system(struct sp3_reading *reading, const char *text, struct error *error)
{
    static const struct {
        const char *name;
        double ahead_of_tai_s; /* NaN for UTC */
    } systems[] = {{"GPS", GPS_MINUS_TAI_S},
                   {"GAL", GPS_MINUS_TAI_S},
                   {"QZS", GPS_MINUS_TAI_S},
                   {"IRN", GPS_MINUS_TAI_S},
                   {"BDT", -33},
                   {"TAI", 0},
                   {"UTC", NAN},
                   {"GLO", NAN}};
    struct words words;
    words_split(text, &words);
    const char *name = words.at[3];
    for (size_t i = 0; i < ARRAY_LENGTH(systems); i++)
        if (strcasecmp(name, systems[i].name) == 0) {
            reading->is_utc = isnan(systems[i].ahead_of_tai_s);
            reading->ahead_of_tai_s = systems[i].ahead_of_tai_s;
            return true;
        }
    return strcmp(name, "ccc") == 0 || FAIL(error, "the time system \"%s\" is not supported", name);
}

static bool take_epoch(struct sp3_reading *reading, const char *text, struct error *error)
{
    static const double most[] = {9999, 12, 31, 23, 59, 61};
    struct words words;
    words_split(text + 1, &words);
    double value[ARRAY_LENGTH(most)];
    struct utc time;
    bool ok = true;
    for (size_t i = 0; i < ARRAY_LENGTH(most); i++)
        ok = ok && number_parse(words.at[i], &value[i]) && value[i] >= 0 && value[i] <= most[i];
    if (!ok || !utc_day_of_date((int)value[0], (int)value[1], (int)value[2], &time.day))
        return FAIL(error, "\"%.60s\" is not an epoch", text);
    time.second = (value[3] * 60 + value[4]) * 60 + value[5];
    reading->epoch = reading->is_utc ? earth_tai(reading->earth, time)
                                     : tai_of_reading(time, reading->ahead_of_tai_s);
    reading->has_epoch = true;
    reading->awaits_velocity = false;
    return reading->interval_s > 0 ||
           FAIL(error, "no header line that begins ## comes before this");
}

/* Fields can touch, so their columns count; but a line may have lost its runs of blanks. */
static bool read_vector(const char *text, double vector[3], struct error *error)
{
    const char *rest = text + ID_SIZE;
    struct words words;
    words_split(rest, &words);
    bool in_columns = strlen(rest) >= (size_t)3 * FIELD_COLUMNS;
    for (size_t k = 0; in_columns && k < 3; k++)
        in_columns = rest[k * FIELD_COLUMNS + 7] == '.';
    for (size_t k = 0; k < 3; k++) {
        if (in_columns)
            snprintf(words.at[k], WORD_SIZE, "%.*s", FIELD_COLUMNS, rest + k * FIELD_COLUMNS);
        const char *word = text_trim(words.at[k]), *point = strchr(word, '.');
        if (!number_parse(word, &vector[k]) || !point || strlen(point) < strlen(".000000"))
            return FAIL(error, "%s%c is \"%s\", not a number with 6 decimals",
                        text[0] == 'V' ? "v" : "", "xyz"[k], word);
    }
    return true;
}

static bool is_bad(const double vector[3])
{
    bool all_zero = true, overflows = false;
    for (int k = 0; k < 3; k++) {
        all_zero = all_zero && vector[k] == 0;
        overflows = overflows || fabs(vector[k]) >= 999999;
    }
    return all_zero || overflows;
}

static bool take_position(struct sp3_reading *reading, const char *text, struct error *error)
{
    struct state_table *table = reading->table;
    struct timed_state row = {reading->epoch, {0, 0, 0, NAN, NAN, NAN}};
    if (!reading->has_epoch)
        return FAIL(error, "no epoch comes before this position");
    if (!read_vector(text, row.state, error))
        return false;
    bool manoeuvre = strlen(text) >= MANOEUVRE_COLUMN && text[MANOEUVRE_COLUMN - 1] == 'M';
    if (is_bad(row.state)) {
        reading->bad++;
        return !manoeuvre || end_stretch(reading, error);
    }
    double step_s = table->state_count == 0
                        ? INFINITY
                        : tai_difference_s(row.time, table->states[table->state_count - 1].time);
    if (step_s < 0)
        return FAIL(error, "its epoch is earlier than the one before");
    if (step_s == 0) /* where one day's file was joined to the next */
        return true;
    /* One missing epoch is bridged. */
    if ((manoeuvre || step_s > 2.5 * reading->interval_s) && !end_stretch(reading, error))
        return false;
    if (!ARRAY_RESERVE(table->states, reading->state_capacity, table->state_count + 1, error))
        return false;
    vec3_scale(1000, row.state, row.state);
    table->states[table->state_count++] = row;
    reading->awaits_velocity = true;
    return true;
}

static bool take_velocity(struct sp3_reading *reading, const char *text, struct error *error)
{
    struct state_table *table = reading->table;
    double velocity_dm_s[3];
    if (!read_vector(text, velocity_dm_s, error))
        return false;
    if (reading->awaits_velocity && !is_bad(velocity_dm_s))
        vec3_scale(0.1, velocity_dm_s, table->states[table->state_count - 1].state + 3);
    reading->awaits_velocity = false;
    return true;
}

static bool take_record(struct sp3_reading *reading, const char *text, struct error *error)
{
    if (strlen(text) < ID_SIZE)
        return FAIL(error, "the line is cut short");
    char id[ID_SIZE];
    read_id(text + 1, id);
    size_t used = strlen(reading->seen);
    if (!strstr(reading->seen, id))
        snprintf(reading->seen + used, sizeof reading->seen - used, " %s", id);
    if (!reading->chosen && used == 0)
        memcpy(reading->wanted, id, ID_SIZE);
    if (strcmp(id, reading->wanted) != 0)
        return true;
    return text[0] == 'P' ? take_position(reading, text, error)
                          : take_velocity(reading, text, error);
}

static bool take_line(void *context, struct text_line *line, struct error *error)
{
    struct sp3_reading *reading = context;
    const char *text = text_trim(line->text);
    if (strncmp(text, "##", 2) == 0)
        return take_interval(reading, text, error);
    if (strncmp(text, "%c", 2) == 0)
        return take_time_system(reading, text, error);
    if (text[0] == '*')
        return take_epoch(reading, text, error);
    bool is_record = text[0] == 'P' || (text[0] == 'V' && reading->as_recorded);
    return !is_record || take_record(reading, text, error);
}

static bool judge(const struct sp3_reading *reading, const char *path, const char *satellite,
                  const struct notes *notes, struct error *error)
{
    if (reading->seen[0] == '\0')
        return FAIL(error, "%s holds no positions", path);
    if (!satellite && strlen(reading->seen) > ID_SIZE)
        return FAIL_USAGE(error, "%s holds several satellites; give one with --satellite:%s", path,
                          reading->seen);
    if (reading->table->state_count + reading->bad + reading->stranded == 0)
        return FAIL(error, "%s has no satellite \"%s\", but%s", path, satellite, reading->seen);
    if (reading->table->state_count + reading->stranded == 0)
        return FAIL(error, "%s: all positions of %s are marked as bad", path, reading->wanted);
    if (reading->table->segment_count == 0)
        return FAIL(error, "%s: %s has no %d good positions in a row to interpolate between", path,
                    reading->wanted, POINTS_LEAST);
    if (reading->as_recorded && reading->bad > 0)
        note(notes, NOTE_WARNING, "%s: positions of %s left out: %zu marked as bad", path,
             reading->wanted, reading->bad);
    else if (reading->bad + reading->stranded > 0)
        note(notes, NOTE_WARNING,
             "%s: positions of %s left out: %zu marked as bad, %zu in runs of fewer than %d", path,
             reading->wanted, reading->bad, reading->stranded, POINTS_LEAST);
    return true;
}

static bool read_file(struct sp3_reading reading, const char *path, const char *satellite,
                      const struct notes *notes, struct error *error)
{
    *reading.table = (struct state_table){0};
    reading.chosen = satellite != NULL;
    reading.ahead_of_tai_s = GPS_MINUS_TAI_S;
    if (satellite && strlen(satellite) < ID_SIZE)
        read_id(satellite, reading.wanted);
    return text_reader_each(path, take_line, &reading, error) && end_stretch(&reading, error) &&
           judge(&reading, path, satellite, notes, error);
}

bool sp3_read(const char *path, const char *satellite, const struct earth *earth,
              struct state_table *table, const struct notes *notes, struct error *error)
{
    return read_file((struct sp3_reading){.earth = earth, .table = table}, path, satellite, notes,
                     error);
}

bool sp3_read_records(const char *path, const char *satellite, const struct earth *earth,
                      struct state_table *table, const struct notes *notes, struct error *error)
{
    return read_file((struct sp3_reading){.earth = earth, .table = table, .as_recorded = true},
                     path, satellite, notes, error);
}
