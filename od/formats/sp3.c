/* Hilla, The Extended Standard Product 3 Orbit Format (SP3-d), 2016. */
#include "od/formats/sp3.h"

#include <ctype.h>
#include <math.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

#include "core/base/array.h"
#include "core/geo/vec3.h"
#include "core/text/number.h"
#include "core/text/text.h"
#include "core/text/text_reader.h"
#include "core/text/words.h"
#include "od/formats/kvn.h"
#include "od/formats/orbit_file.h"

enum { ID_SIZE = 4, FIELD_COLUMNS = 14, MANOEUVRE_COLUMN = 79, NAMED_MAX = 200 };

/* One of the files that may have been joined. */
struct sp3_part {
    enum axes axes;
    bool is_utc, has_epoch, has_position;
    double ahead_of_tai_s, interval_s;
    double epochs_due; /* by its header, less those read */
};

struct sp3_reading {
    struct state_file *file;
    struct sp3_part part;
    bool awaits_velocity; /* the satellite's last record gave the last state */
    char wanted[ID_SIZE], seen[NAMED_MAX * ID_SIZE + 1];
    struct tai epoch;
    size_t bad;
    double epochs_lacking;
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

static void end_part(struct sp3_reading *reading)
{
    reading->epochs_lacking += fmax(0, reading->part.epochs_due);
    reading->part = (struct sp3_part){.axes = AXES_ITRF, .ahead_of_tai_s = GPS_MINUS_TAI_S};
}

/* The count of epochs follows the first one's time; then come the data used, and the frame. That
 * has many names, nearly all of them Earth-fixed. */
static bool take_opening(struct sp3_reading *reading, const char *text, struct error *error)
{
    end_part(reading);
    struct words words;
    words_split(text, &words);
    double epochs;
    if (number_parse(words.at[6], &epochs))
        reading->part.epochs_due = epochs;
    for (size_t i = 7; i < words.count && i <= 8; i++) {
        enum axes axes;
        if (kvn_is_among(words.at[i], "EME00 EME2K J2K"))
            reading->part.axes = AXES_EME2000;
        else if (kvn_axes_named(words.at[i], &axes))
            reading->part.axes = axes;
        else if (kvn_is_among(words.at[i], "INERT ECI"))
            return FAIL(error,
                        "the frame %s is not supported; an Earth-fixed one, J2000 and GCRF are",
                        words.at[i]);
    }
    return true;
}

static bool take_interval(struct sp3_reading *reading, const char *text, struct error *error)
{
    struct words words;
    words_split(text + strlen("##"), &words);
    return (number_parse(words.at[2], &reading->part.interval_s) && reading->part.interval_s > 0) ||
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
            reading->part.is_utc = isnan(systems[i].ahead_of_tai_s);
            reading->part.ahead_of_tai_s = systems[i].ahead_of_tai_s;
            return true;
        }
    return strcmp(name, "ccc") == 0 || FAIL(error, "the time system \"%s\" is not supported", name);
}

/* Some programs fail to carry, and write minute 60 or hour 24. */
static bool take_epoch(struct sp3_reading *reading, const char *text, struct error *error)
{
    static const double most[] = {9999, 12, 31, 24, 60, 61};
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
    if (value[3] * 60 + value[4] >= 24 * 60)
        time = (struct utc){time.day + 1, time.second - UTC_DAY_S};
    reading->epoch = reading->part.is_utc ? earth_tai(reading->file->earth, time)
                                          : tai_of_reading(time, reading->part.ahead_of_tai_s);
    reading->part.has_epoch = true;
    reading->part.epochs_due--;
    reading->awaits_velocity = false;
    return reading->part.interval_s > 0 ||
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
    struct state_table *table = &reading->file->table;
    struct sp3_part *part = &reading->part;
    struct timed_state row = {reading->epoch, {0, 0, 0, NAN, NAN, NAN}};
    if (!part->has_epoch)
        return FAIL(error, "no epoch comes before this position");
    if (!read_vector(text, row.state, error))
        return false;
    if (strlen(text) >= MANOEUVRE_COLUMN && text[MANOEUVRE_COLUMN - 1] == 'M')
        table->unbroken = false;
    if (is_bad(row.state)) {
        reading->bad++;
        return true;
    }
    if (!part->has_position)
        state_file_join(reading->file, row.time);
    part->has_position = true;
    /* One missing epoch is bridged. */
    if (table->state_count == 0 || state_table_step_s(table, row.time) > 2.5 * part->interval_s ||
        table->segments[table->segment_count - 1].axes != part->axes)
        table->unbroken = false;
    vec3_scale(1000, row.state, row.state);
    reading->awaits_velocity = true;
    return state_table_add(table, &row, part->axes, error);
}

static bool take_velocity(struct sp3_reading *reading, const char *text, struct error *error)
{
    struct state_table *table = &reading->file->table;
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
    if (!reading->file->satellite && used == 0)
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
    if (sp3_is_opening(text))
        return take_opening(reading, text, error);
    if (strncmp(text, "##", 2) == 0)
        return take_interval(reading, text, error);
    if (strncmp(text, "%c", 2) == 0)
        return take_time_system(reading, text, error);
    if (text[0] == '*')
        return take_epoch(reading, text, error);
    if (text[0] == 'P' || text[0] == 'V')
        return take_record(reading, text, error);
    return strncmp(text, "/*", 2) == 0 || orbit_file_check_stray(text, ORBIT_SP3, error);
}

static bool judge(const struct sp3_reading *reading, struct error *error)
{
    const struct state_file *file = reading->file;
    if (reading->seen[0] == '\0')
        return FAIL(error, "%s holds no positions", file->path);
    if (!file->satellite && strlen(reading->seen) > ID_SIZE)
        return FAIL_USAGE(error, "%s holds several satellites; give one with --satellite:%s",
                          file->path, reading->seen);
    if (file->table.state_count + reading->bad == 0)
        return FAIL(error, "%s has no satellite \"%s\", but%s", file->path,
                    file->satellite ? file->satellite : reading->wanted, reading->seen);
    if (file->table.state_count == 0)
        return FAIL(error, "%s: all positions of %s are marked as bad", file->path,
                    reading->wanted);
    if (reading->bad > 0)
        note(file->notes, NOTE_WARNING, "%s: positions of %s left out: %zu marked as bad",
             file->path, reading->wanted, reading->bad);
    if (reading->epochs_lacking > 0)
        note(file->notes, NOTE_WARNING, "%s is cut short: it lacks %g of its header's epochs",
             file->path, reading->epochs_lacking);
    return true;
}

bool sp3_read(struct state_file *file, struct error *error)
{
    struct sp3_reading reading = {.file = file};
    end_part(&reading);
    if (file->satellite && strlen(file->satellite) < ID_SIZE)
        read_id(file->satellite, reading.wanted);
    if (!text_reader_each(file->path, take_line, &reading, error))
        return false;
    end_part(&reading);
    memcpy(file->identity.name, reading.wanted, ID_SIZE);
    return judge(&reading, error);
}
