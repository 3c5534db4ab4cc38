#include "od/formats/tdm.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <sys/stat.h>

#include "core/base/array.h"
#include "core/geo/geodesy.h"
#include "core/text/number.h"
#include "core/text/text.h"
#include "core/text/words.h"
#include "od/formats/ccsds_text.h"
#include "od/formats/kvn.h"
#include "od/formats/tdm_band.h"

enum { PARTICIPANTS = 5, VALUE_SIZE = 256 };

/* The metadata that matter here. */
enum key {
    PARTICIPANT,
    RECEIVE_DELAY = PARTICIPANT + PARTICIPANTS,
    TIME_SYSTEM = RECEIVE_DELAY + PARTICIPANTS,
    MODE,
    PATH_1,
    PATH_2,
    TIMETAG_REF,
    INTEGRATION_INTERVAL,
    INTEGRATION_REF,
    RECEIVE_BAND,
    RANGE_MODULUS,
    RANGE_UNITS,
    CORRECTION_RANGE,
    CORRECTIONS_APPLIED,
    KEYS,
};

static const char *const key_names[KEYS] = {
    "PARTICIPANT_1",    "PARTICIPANT_2",
    "PARTICIPANT_3",    "PARTICIPANT_4",
    "PARTICIPANT_5",    "RECEIVE_DELAY_1",
    "RECEIVE_DELAY_2",  "RECEIVE_DELAY_3",
    "RECEIVE_DELAY_4",  "RECEIVE_DELAY_5",
    "TIME_SYSTEM",      "MODE",
    "PATH_1",           "PATH_2",
    "TIMETAG_REF",      "INTEGRATION_INTERVAL",
    "INTEGRATION_REF",  "RECEIVE_BAND",
    "RANGE_MODULUS",    "RANGE_UNITS",
    "CORRECTION_RANGE", "CORRECTIONS_APPLIED",
};

/* The rest of the standard's: they describe other kinds of record, or what both paths share. */
#define OTHER_KEYS                                                                                 \
    "TRACK_ID DATA_TYPES START_TIME STOP_TIME PATH EPHEMERIS_NAME TRANSMIT_BAND "                  \
    "TURNAROUND_NUMERATOR TURNAROUND_DENOMINATOR FREQ_OFFSET RANGE_MODE ANGLE_TYPE "               \
    "REFERENCE_FRAME INTERPOLATION INTERPOLATION_DEGREE DOPPLER_COUNT_BIAS DOPPLER_COUNT_SCALE "   \
    "DOPPLER_COUNT_ROLLOVER TRANSMIT_DELAY DATA_QUALITY CORRECTION_ANGLE CORRECTION_DOPPLER "      \
    "CORRECTION_MAG CORRECTION_RCS CORRECTION_RECEIVE CORRECTION_TRANSMIT "                        \
    "CORRECTION_ABERRATION_YEARLY CORRECTION_ABERRATION_DIURNAL"

enum section { OUTSIDE, METADATA, BETWEEN, DATA };

struct tdm_reading {
    const struct leap_seconds *leaps;
    tdm_handler *handle;
    void *context;
    struct tdm_summary *summary;
    bool has_segment;
    char clock_record[16]; /* the first that corrects a clock, or empty */
    enum section section;
    /* Of the segment being read: */
    char values[KEYS][VALUE_SIZE];
    char strange_key[64]; /* one that is not of the standard, or empty */
    struct tdm_segment segment;
    struct tdm_point *points;
    size_t capacity;
    struct kvn_reference clock;
    double to_middle_s, delay_s;
    int sender;                   /* the participant that is the satellite */
    double sent_hz[PARTICIPANTS]; /* the lowest of each; 0 if none */
};

static bool says(const struct tdm_reading *reading, enum key key, const char *value)
{
    return strcasecmp(reading->values[key], value) == 0;
}

/* 0 if it is not given. */
static bool number_of(const struct tdm_reading *reading, int key, double *value,
                      struct error *error)
{
    const char *text = reading->values[key];
    *value = 0;
    return *text == '\0' || (number_parse(text, value) && fabs(*value) <= KVN_LARGEST) ||
           FAIL(error, "its %s is \"%s\", which is not a usable number", key_names[key], text);
}

/* The participants' indices, as digits. */
struct path {
    char stops[VALUE_SIZE];
    size_t length;
};

static bool read_path(const struct tdm_reading *reading, enum key key, struct path *path,
                      struct error *error)
{
    *path = (struct path){0};
    for (const char *c = reading->values[key]; *c; c++) {
        if (*c == ',' || *c == ' ')
            continue;
        if (*c < '1' || *c >= '1' + PARTICIPANTS || !reading->values[PARTICIPANT + *c - '1'][0])
            return FAIL(error, "its %s, %s, names a participant that is not given", key_names[key],
                        reading->values[key]);
        path->stops[path->length++] = *c;
    }
    return path->length >= 2 || FAIL(error, "it needs a %s such as 1,2", key_names[key]);
}

static bool take_paths(struct tdm_reading *reading, struct error *error)
{
    struct path first, second;
    if (!read_path(reading, PATH_1, &first, error) || !read_path(reading, PATH_2, &second, error))
        return false;
    size_t last = first.length - 1;
    if (second.length != first.length || strncmp(first.stops, second.stops, last) != 0)
        return FAIL(error,
                    "paths %s and %s are not supported; they may differ only in the receiver",
                    reading->values[PATH_1], reading->values[PATH_2]);
    int reference = first.stops[last] - '1', station = second.stops[last] - '1';
    struct tdm_segment *segment = &reading->segment;
    reading->sender = first.stops[last - 1] - '1';
    segment->satellite = reading->values[PARTICIPANT + reading->sender];
    segment->reference = reading->values[PARTICIPANT + reference];
    segment->station = reading->values[PARTICIPANT + station];
    reading->has_segment = true;
    double at_station_s, at_reference_s;
    if (!number_of(reading, RECEIVE_DELAY + station, &at_station_s, error) ||
        !number_of(reading, RECEIVE_DELAY + reference, &at_reference_s, error))
        return false;
    reading->delay_s = at_station_s - at_reference_s;
    reading->summary->delayed_segments += reading->delay_s != 0;
    return true;
}

/* Only a segment that has differences must have metadata that suit them. */
static bool interpret_metadata(struct tdm_reading *reading, struct error *error)
{
    if (reading->strange_key[0])
        return FAIL(error,
                    "\"%s\" is not a keyword of the standard, and might change what the numbers "
                    "mean; if it does not, make its line a COMMENT",
                    reading->strange_key);
    if (!says(reading, INTEGRATION_REF, "") &&
        !kvn_is_among(reading->values[INTEGRATION_REF], "START MIDDLE END"))
        return FAIL(error, "INTEGRATION_REF %s is not supported; START, MIDDLE and END are",
                    reading->values[INTEGRATION_REF]);
    if (!says(reading, MODE, "SINGLE_DIFF"))
        return FAIL(error, "MODE \"%s\" is not supported for DOR; only SINGLE_DIFF is",
                    reading->values[MODE]);
    if (!says(reading, TIMETAG_REF, "RECEIVE") && !says(reading, TIMETAG_REF, ""))
        return FAIL(error, "TIMETAG_REF %s is not supported; only RECEIVE is",
                    reading->values[TIMETAG_REF]);
    if (says(reading, TIME_SYSTEM, ""))
        return FAIL(error, "it has no TIME_SYSTEM");
    char keyword[] = "TIME_SYSTEM";
    double interval_s;
    reading->clock = (struct kvn_reference){0};
    if (!kvn_reference_take(&reading->clock,
                            (struct kvn_line){keyword, reading->values[TIME_SYSTEM], false},
                            error) ||
        !number_of(reading, INTEGRATION_INTERVAL, &interval_s, error))
        return false;
    if (interval_s < 0 || interval_s > UTC_DAY_S)
        return FAIL(error, "its INTEGRATION_INTERVAL is %g, but must be from 0 to a day",
                    interval_s);
    reading->to_middle_s = says(reading, INTEGRATION_REF, "START") ? interval_s / 2
                           : says(reading, INTEGRATION_REF, "END") ? -interval_s / 2
                                                                   : 0;
    return take_paths(reading, error);
}

static bool to_seconds(const struct tdm_reading *reading, bool is_range, double *value,
                       struct error *error)
{
    double modulus, correction;
    if (!number_of(reading, RANGE_MODULUS, &modulus, error) ||
        !number_of(reading, CORRECTION_RANGE, &correction, error))
        return false;
    if (says(reading, CORRECTIONS_APPLIED, "YES"))
        correction = 0;
    if (correction != 0 && !says(reading, CORRECTIONS_APPLIED, "NO"))
        return FAIL(error, "CORRECTION_RANGE needs CORRECTIONS_APPLIED, YES or NO");
    if (!is_range)
        return correction == 0 ||
               FAIL(error, "DOR with a CORRECTION_RANGE that is not applied is not supported");
    if (modulus != 0)
        return FAIL(error, "RANGE with a RANGE_MODULUS is not supported");
    *value += correction;
    if (says(reading, RANGE_UNITS, "km") || says(reading, RANGE_UNITS, ""))
        *value *= 1000 / LIGHT_M_PER_S;
    else if (!says(reading, RANGE_UNITS, "s"))
        return FAIL(error, "RANGE_UNITS %s is not supported; km and s are",
                    reading->values[RANGE_UNITS]);
    return true;
}

static bool take_difference(struct tdm_reading *reading, const char *keyword, const char *text,
                            struct error *error)
{
    if (reading->segment.count == 0 && !interpret_metadata(reading, error))
        return FAIL_AT(error, "the segment of this %s", keyword);
    struct words words;
    words_split(text, &words);
    struct utc time;
    double value;
    if (words.count != 2 || !utc_parse(words.at[0], &time, NULL) ||
        !number_parse(words.at[1], &value))
        return FAIL(error, "%s is \"%.80s\", but must be a time and a number", keyword, text);
    if (!to_seconds(reading, strcmp(keyword, "RANGE") == 0, &value, error))
        return false;
    value -= reading->delay_s;
    if (fabs(value) > 1)
        return FAIL(error, "%s makes a delay of %g s, too long for two stations on the Earth",
                    keyword, value);
    if (!reading->clock.is_utc || reading->to_middle_s != 0) {
        struct tai tag = reading->clock.is_utc
                             ? tai_of_utc(reading->leaps, time)
                             : tai_of_reading(time, reading->clock.ahead_of_tai_s);
        time = utc_of_tai(reading->leaps, tai_add_s(tag, reading->to_middle_s));
    }
    size_t count = reading->segment.count;
    if (count > 0 && utc_compare(reading->points[count - 1].time, time) == 0)
        return reading->points[count - 1].tdoa_ns == value * 1e9 ||
               FAIL(error, "%s has the time of the record before it, but another value", keyword);
    if (!ARRAY_RESERVE(reading->points, reading->capacity, reading->segment.count + 1, error))
        return false;
    reading->points[reading->segment.count++] = (struct tdm_point){time, value * 1e9};
    return true;
}

static void pass_over(struct tdm_summary *summary, const char *keyword)
{
    char entry[48];
    snprintf(entry, sizeof entry, " %.40s,", keyword);
    size_t used = strlen(summary->other_kinds);
    if (!strstr(summary->other_kinds, entry) && used + strlen(entry) < sizeof summary->other_kinds)
        memcpy(summary->other_kinds + used, entry, strlen(entry) + 1);
    summary->other_records++;
}

static void keep_lowest(double *lowest_hz, double frequency_hz)
{
    if (frequency_hz > 0 && (*lowest_hz == 0 || frequency_hz < *lowest_hz))
        *lowest_hz = frequency_hz;
}

static bool take_record(struct tdm_reading *reading, const char *keyword, const char *value,
                        struct error *error)
{
    if (*value == '\0')
        return FAIL(error, "\"%.60s\" is not a record such as DOR = time value", keyword);
    if (strcmp(keyword, "DOR") == 0 ||
        (strcmp(keyword, "RANGE") == 0 && says(reading, MODE, "SINGLE_DIFF")))
        return take_difference(reading, keyword, value, error);
    struct words words;
    words_split(value, &words);
    double number;
    if (!number_parse(words.at[1], &number))
        number = NAN;
    if (kvn_is_among(keyword, "CLOCK_BIAS CLOCK_DRIFT") && number != 0)
        snprintf(reading->clock_record, sizeof reading->clock_record, "%s", keyword);
    size_t stem = strlen("TRANSMIT_FREQ_");
    if (strncmp(keyword, "TRANSMIT_FREQ_", stem) != 0 || !says(reading, MODE, "SINGLE_DIFF"))
        pass_over(reading->summary, keyword);
    else if (keyword[stem] >= '1' && keyword[stem] < '1' + PARTICIPANTS)
        keep_lowest(&reading->sent_hz[keyword[stem] - '1'], number);
    return true;
}

static bool take_marker(struct tdm_reading *reading, enum section ended, const char *marker,
                        struct error *error)
{
    if (reading->section != ended)
        return FAIL(error, "%s is out of its place in META_START, META_STOP, DATA_START, DATA_STOP",
                    marker);
    reading->section = ended == DATA ? OUTSIDE : ended + 1;
    if (ended == OUTSIDE) {
        memset(reading->values, 0, sizeof reading->values);
        memset(reading->sent_hz, 0, sizeof reading->sent_hz);
        reading->strange_key[0] = '\0';
        reading->segment = (struct tdm_segment){.sigma_ns = NAN};
    }
    if (ended != DATA || reading->segment.count == 0)
        return true;
    double sent_hz = reading->sent_hz[reading->sender];
    reading->segment.frequency_hz =
        sent_hz > 0 ? sent_hz : tdm_band_hz(reading->values[RECEIVE_BAND]);
    reading->segment.points = reading->points;
    return reading->handle(reading->context, &reading->segment, error) ||
           FAIL_AT(error, "the segment that ends here");
}

static bool take_metadata(struct tdm_reading *reading, struct kvn_line line, struct error *error)
{
    for (int key = 0; key < KEYS; key++)
        if (strcasecmp(line.keyword, key_names[key]) == 0) {
            if (reading->values[key][0])
                return FAIL(error, "%s is given twice", line.keyword);
            ccsds_text_read(line.value, reading->values[key], VALUE_SIZE);
            return true;
        }
    char stem[sizeof reading->strange_key];
    size_t length = (size_t)snprintf(stem, sizeof stem, "%.60s", line.keyword);
    if (length > 2 && stem[length - 2] == '_')
        stem[length - 2] = '\0';
    if (!kvn_is_among(stem, OTHER_KEYS))
        snprintf(reading->strange_key, sizeof reading->strange_key, "%.60s", line.keyword);
    return true;
}

static bool take_line(void *context, struct text_line *whole, struct error *error)
{
    struct tdm_reading *reading = context;
    char *text = text_trim(whole->text);
    static const char *const markers[] = {"META_START", "META_STOP", "DATA_START", "DATA_STOP"};
    double sigma_ns;
    if (strncmp(text, TDM_SIGMA_COMMENT, strlen(TDM_SIGMA_COMMENT)) == 0 &&
        number_parse(text_trim(text + strlen(TDM_SIGMA_COMMENT)), &sigma_ns) && sigma_ns > 0)
        reading->segment.sigma_ns = sigma_ns;
    if (*text == '\0' || strncmp(text, "COMMENT", strlen("COMMENT")) == 0)
        return true;
    if (*text == '<')
        return FAIL(error, "XML is not supported; a TDM must be in keyword = value form");
    for (size_t i = 0; i < ARRAY_LENGTH(markers); i++)
        if (strcmp(text, markers[i]) == 0)
            return take_marker(reading, (enum section)i, text, error);
    struct kvn_line line = kvn_split(text);
    if (reading->section == DATA)
        return take_record(reading, line.keyword, line.value, error);
    if (kvn_is_among(line.keyword, "DOR RANGE"))
        return FAIL(error, "%s stands outside DATA_START and DATA_STOP", line.keyword);
    return reading->section != METADATA || take_metadata(reading, line, error);
}

static bool finish(const struct tdm_reading *reading, const char *path, struct error *error)
{
    if (reading->section != OUTSIDE)
        return FAIL(error, "%s: it is cut short, as its last segment has no DATA_STOP", path);
    if (reading->has_segment && reading->clock_record[0])
        return FAIL(
            error,
            "%s: %s is not supported, and without it the delays are wrong; apply it to them, "
            "and take its records out",
            path, reading->clock_record);
    char *kinds = reading->summary->other_kinds;
    if (*kinds) {
        memmove(kinds, kinds + 1, strlen(kinds));
        kinds[strlen(kinds) - 1] = '\0';
    }
    return reading->has_segment ||
           FAIL(error, "%s holds %s%s; DOR, or RANGE with MODE = SINGLE_DIFF, is needed", path,
                *kinds ? "only records that are not supported: " : "no measurements", kinds);
}

bool tdm_read(const char *path, const struct leap_seconds *leaps, tdm_handler *handle,
              void *context, struct tdm_summary *summary, struct error *error)
{
    *summary = (struct tdm_summary){0};
    struct tdm_reading reading = {
        .leaps = leaps, .handle = handle, .context = context, .summary = summary};
    bool ok = text_reader_each(path, take_line, &reading, error) && finish(&reading, path, error);
    free(reading.points);
    return ok;
}

bool tdm_is_file(const char *path)
{
    enum { LINES_LOOKED_AT = 20 };
    /* Looking into a pipe would use it up. */
    struct stat status;
    if (stat(path, &status) != 0 || !S_ISREG(status.st_mode))
        return false;
    struct error unread;
    struct text_reader *reader = text_reader_open(path, &unread);
    struct text_line line = {0};
    bool found = false;
    while (reader && !found && line.number < LINES_LOOKED_AT &&
           text_reader_next(reader, &line, &unread) == READ_OK)
        found = strstr(line.text, "CCSDS_TDM_VERS") != NULL;
    text_reader_close(&reader);
    return found;
}
