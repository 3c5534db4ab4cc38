#include "core/archive/sigmf/meta.h"

#include <math.h>
#include <string.h>

#include "core/archive/gps_time.h"
#include "core/base/array.h"
#include "core/text/number.h"

/* Under this a file would hold more seconds than is reasonable to list. */
static const double LEAST_RATE_HZ = 100, MOST_RATE_HZ = 1e12;
static const double FARTHEST_START_S = 1000, MOST_DECIMALS = 12;

static size_t utf8_mark_size(const uint8_t *bytes, size_t size)
{
    return size >= 3 && memcmp(bytes, "\xef\xbb\xbf", 3) == 0 ? 3 : 0;
}

bool sigmf_begins_json(const uint8_t *bytes, size_t size)
{
    size_t at = utf8_mark_size(bytes, size);
    while (at < size && bytes[at] && strchr(" \t\r\n", bytes[at]))
        at++;
    return at < size && bytes[at] == '{';
}

enum verdict sigmf_parse_json(const uint8_t *bytes, size_t size, json_t **json, struct error *error)
{
    json_error_t fault;
    size_t mark = utf8_mark_size(bytes, size);
    *json = json_loadb((const char *)bytes + mark, size - mark, JSON_REJECT_DUPLICATES, &fault);
    if (*json)
        return VERDICT_SOUND;
    if (json_error_code(&fault) == json_error_out_of_memory) {
        error_set_memory(error);
        return VERDICT_FAILED;
    }
    if (json_error_code(&fault) == json_error_invalid_utf8)
        return DAMAGED(error,
                       "line %d of the metadata is not UTF-8; save it as UTF-8, or convert it with "
                       "iconv -f ENCODING -t UTF-8",
                       fault.line);
    return DAMAGED(error, "the metadata is not JSON: line %d, column %d: %s", fault.line,
                   fault.column, fault.text);
}

/* Writers spell an unknown value as null, too. */
static const json_t *field(const json_t *object, const char *key)
{
    const json_t *value = json_object_get(object, key);
    return json_is_null(value) ? NULL : value;
}

/* These leave `*value` alone if the field is absent. */
static bool read_number(const json_t *object, const char *key, double least, double most,
                        double *value, struct error *error)
{
    const json_t *given = field(object, key);
    if (!given)
        return true;
    *value = json_number_value(given);
    return (json_is_number(given) && *value >= least && *value <= most) ||
           FAIL(error, "%s must be a number from %g to %g", key, least, most);
}

static bool read_count(const json_t *object, const char *key, int64_t *value, struct error *error)
{
    const json_t *given = field(object, key);
    if (!given)
        return true;
    double real = json_real_value(given);
    bool whole = json_is_real(given) && real == floor(real) && fabs(real) < 9e18;
    *value = json_is_integer(given) ? json_integer_value(given) : whole ? (int64_t)real : -1;
    return *value >= 0 || FAIL(error, "%s must be a whole number, 0 or more", key);
}

/* A position is only kept beside the frame, so one that makes no sense is passed over. */
static void read_place(const json_t *object, struct geodetic *place)
{
    const json_t *point = json_object_get(field(object, "core:geolocation"), "coordinates");
    double values[3];
    for (size_t n = 0; n < 3; n++) {
        const json_t *value = json_array_get(point, n);
        values[n] = json_is_number(value) ? json_number_value(value) : NAN;
    }
    if (fabs(values[0]) <= 360 && fabs(values[1]) <= 90)
        *place = (struct geodetic){values[1], values[0], values[2]};
}

/* The fraction is read apart, as a double of the day's seconds would round it to 15 ps. */
static bool read_time(const json_t *given, struct sigmf_capture *capture, struct error *error)
{
    struct sigmf_time *time = &capture->time;
    const char *text = json_is_string(given) ? json_string_value(given) : "";
    const char *clock = strchr(text, ':');
    size_t point = clock ? (size_t)(clock - text) + strcspn(clock, ".,") : strlen(text);
    size_t digits = text[point] ? strspn(text + point + 1, "0123456789") : 0;
    char whole[80], fraction[32];
    int size = snprintf(whole, sizeof whole, "%.*s%s", (int)point, text,
                        text + point + (digits ? digits + 1 : 0));
    snprintf(fraction, sizeof fraction, "0.%.*s0", (int)digits, text + point + (digits > 0));
    struct utc utc;
    bool date_only;
    if ((size_t)size >= sizeof whole || !utc_parse(whole, &utc, &date_only) || date_only ||
        utc.day < 0 || !number_parse(fraction, &time->fraction_s))
        return FAIL(error,
                    "core:datetime is \"%.60s\", not a UTC time from 1970 on, such as "
                    "2025-11-15T17:34:32.232Z",
                    text);
    time->gps_s = gps_time_of_slot(slot_of(utc.day, (int32_t)utc.second));
    time->fraction_s += utc.second - floor(utc.second);
    capture->step_s = pow(10, -fmin((double)digits, MOST_DECIMALS));
    return true;
}

/* SDRangel gives each capture its rate, or 0 for the global one, and SigMF itself once did. */
static bool read_rate(const json_t *object, struct sigmf_capture *capture, struct error *error)
{
    static const char *const keys[] = {"core:sample_rate", "sdrangel:sample_rate"};
    for (size_t n = 0; n < ARRAY_LENGTH(keys); n++) {
        const json_t *given = field(object, keys[n]);
        if (!given || (json_is_number(given) && json_number_value(given) == 0))
            continue;
        double before_hz = capture->rate_hz;
        if (!read_number(object, keys[n], LEAST_RATE_HZ, MOST_RATE_HZ, &capture->rate_hz, error))
            return false;
        if (n > 0 && fabs(capture->rate_hz - before_hz) < 1)
            capture->rate_hz = before_hz; /* SDRangel's is a whole number */
        else
            capture->nominal_rate_hz = capture->rate_hz;
    }
    return capture->rate_hz > 0 ||
           FAIL(error, "core:sample_rate is missing, and a TDOA needs it: add the samples a "
                       "second to \"global\"");
}

/* Refuses a field that would give the capture's bytes another meaning than they are read with. */
static bool check_fields(json_t *json, const json_t *global, double rate_hz, struct error *error)
{
    const char *key;
    const json_t *value;
    json_object_foreach(json, key, value)
    {
        const char *name = strchr(key, ':') ? strchr(key, ':') + 1 : key;
        bool is_layout = strcmp(key, "core:datatype") == 0 ||
                         (strcmp(key, "core:num_channels") == 0 && json_number_value(value) != 1);
        if (is_layout && !json_is_null(value) && !json_equal(value, field(global, key)))
            return FAIL(error, "it has its own %s: save it as a recording of its own", key);
        if ((strcmp(name, "sample_rate") == 0 || strcmp(name, "samplerate") == 0) &&
            json_number_value(value) != 0 && fabs(json_number_value(value) - rate_hz) >= 1)
            return FAIL(error,
                        "%.60s is %.10g, but its rate is otherwise %.10g: remove the one that is "
                        "not the samples', or rename it core:sample_rate",
                        key, json_number_value(value), rate_hz);
    }
    return true;
}

static bool read_capture(json_t *json, const json_t *global, struct sigmf_capture *capture,
                         struct error *error)
{
    if (!json_is_object(json))
        return FAIL(error, "it is not a JSON object");
    const json_t *datetime = field(json, "core:datetime");
    const char *header = json_string_value(field(json, "geotdoa:header"));
    capture->header = header ? header : "";
    capture->dated = datetime != NULL;
    capture->indexed = field(json, "core:global_index") != NULL;
    capture->flags =
        (json_is_true(field(json, "geotdoa:time_in_doubt")) ? FRAME_TIME_IN_DOUBT : 0U) |
        (json_is_true(field(json, "geotdoa:clipped")) ? FRAME_CLIPPED : 0U);
    read_place(json, &capture->place);
    if (!read_count(json, "core:sample_start", &capture->first, error))
        return false;
    capture->stream_index = capture->first;
    return read_rate(json, capture, error) && check_fields(json, global, capture->rate_hz, error) &&
           read_count(json, "core:length", &capture->length, error) &&
           read_count(json, "core:global_index", &capture->stream_index, error) &&
           read_count(json, "core:header_bytes", &capture->header_bytes, error) &&
           read_number(json, "core:frequency", -1e15, 1e15, &capture->centre_hz, error) &&
           read_number(json, "geotdoa:start_s", -FARTHEST_START_S, FARTHEST_START_S,
                       &capture->start_s, error) &&
           read_number(json, "geotdoa:rate_hz", 1, MOST_RATE_HZ, &capture->rate_hz, error) &&
           read_number(json, "geotdoa:scale", 1e-300, 1e300, &capture->scale, error) &&
           read_number(json, "geotdoa:satellites", -1e9, 1e9, &capture->satellites, error) &&
           (!datetime || read_time(datetime, capture, error));
}

static bool read_captures(const json_t *list, const json_t *global, struct sigmf_meta *meta,
                          struct error *error)
{
    struct sigmf_capture blank = {
        .place = {NAN, NAN, NAN}, .start_s = NAN, .scale = 1, .satellites = NAN};
    if (!read_number(global, "core:sample_rate", LEAST_RATE_HZ, MOST_RATE_HZ, &blank.rate_hz,
                     error))
        return false;
    blank.nominal_rate_hz = blank.rate_hz;
    if (!read_number(global, "geotdoa:nominal_rate_hz", 1, MOST_RATE_HZ, &blank.nominal_rate_hz,
                     error) ||
        !read_number(global, "core:frequency", -1e15, 1e15, &blank.centre_hz, error))
        return false;
    read_place(global, &blank.place);
    bool any_dated = false;
    for (size_t n = 0; n < meta->capture_count; n++) {
        struct sigmf_capture *capture = &meta->captures[n];
        *capture = blank;
        if (!read_capture(json_array_get(list, n), global, capture, error))
            return FAIL_AT(error, "capture %zu", n + 1);
        if (n > 0 && capture->first < capture[-1].first)
            return FAIL(error, "capture %zu: the captures are not in order of core:sample_start",
                        n + 1);
        any_dated |= capture->dated;
    }
    if (!any_dated)
        return FAIL(error, "no capture has a core:datetime, and a TDOA needs the time of the "
                           "samples: add that of the capture's first, such as \"core:datetime\": "
                           "\"2025-11-15T17:34:32.000000000Z\"");
    return true;
}

/* The end of a run of samples, or 0 if it makes no sense. */
static int64_t end_of(const json_t *object, const char *count_key)
{
    double end = json_number_value(field(object, "core:sample_start")) +
                 json_number_value(field(object, count_key));
    return end > 0 && end < 9e18 ? (int64_t)end : 0;
}

/* Makes the indices count from the dataset's first sample. */
static bool read_extent(const json_t *json, struct sigmf_meta *meta, struct error *error)
{
    int64_t offset = 0;
    if (!read_count(field(json, "global"), "core:offset", &offset, error))
        return false;
    const json_t *annotations = field(json, "annotations");
    int64_t end =
        end_of(json_array_get(field(json, "captures"), meta->capture_count - 1), "core:length");
    for (size_t n = 0; n < json_array_size(annotations); n++) {
        int64_t own = end_of(json_array_get(annotations, n), "core:sample_count");
        end = own > end ? own : end;
    }
    meta->described = end > offset ? end - offset : 0;
    /* Writers disagree on whether core:sample_start includes core:offset; its size tells. */
    offset = offset <= meta->captures[0].first ? offset : 0;
    for (size_t n = 0; n < meta->capture_count; n++)
        meta->captures[n].first -= offset;
    return true;
}

/* These are read, or describe the samples without changing what they mean. */
static bool is_known_extension(const char *name)
{
    static const char *const known[] = {
        "geotdoa",         "sdrangel", "core",    "adsb",         "antenna",
        "capture_details", "signal",   "spatial", "traceability", "wifi"};
    for (size_t n = 0; n < ARRAY_LENGTH(known); n++) {
        if (strcmp(name, known[n]) == 0)
            return true;
    }
    return false;
}

static bool check_extensions(const json_t *global, struct error *error)
{
    const json_t *list = field(global, "core:extensions");
    for (size_t n = 0; n < json_array_size(list); n++) {
        const json_t *extension = json_array_get(list, n);
        const char *name = json_string_value(field(extension, "name"));
        const char *version = json_string_value(field(extension, "version"));
        if (name && version && strcmp(name, "geotdoa") == 0 &&
            strncmp(version, SIGMF_EXTENSION_VERSION, 2) != 0)
            return FAIL(error,
                        "its geotdoa fields are of version %.20s: a later geotdoa reads them",
                        version);
        if (name && json_is_false(field(extension, "optional")) && !is_known_extension(name))
            return FAIL(error,
                        "core:extensions says that it cannot be read without \"%.60s\", which is "
                        "not known here. If that changes no sample, rate or time, make it optional",
                        name);
    }
    return true;
}

static bool read_global(const json_t *global, struct sigmf_meta *meta, struct error *error)
{
    const char *type = json_string_value(field(global, "core:datatype"));
    if (!type)
        return FAIL(error,
                    "core:datatype is missing: add the type of the samples, such as ci16_le");
    if (!sigmf_datatype_parse(type, &meta->type))
        return FAIL(error, "core:datatype is \"%.40s\", not a type such as cu8, ci16_le or cf32_le",
                    type);
    int64_t channels = 1;
    if (!read_count(global, "core:num_channels", &channels, error) ||
        !read_count(global, "core:trailing_bytes", &meta->trailing_bytes, error) ||
        !check_extensions(global, error))
        return false;
    meta->detected = json_is_true(field(global, "geotdoa:detected")) && !meta->type.is_complex;
    meta->tag = json_string_value(field(global, "geotdoa:transponder"));
    return channels == 1 ||
           FAIL(error, "core:num_channels is %lld: save each channel as a recording of its own",
                (long long)channels);
}

enum verdict sigmf_meta_read(const json_t *json, struct sigmf_meta *meta, struct error *error)
{
    *meta = (struct sigmf_meta){0};
    const json_t *global = field(json, "global"), *captures = field(json, "captures");
    if (!json_is_object(global))
        return DAMAGED(error, "the metadata has no \"global\" object");
    if (!read_global(global, meta, error))
        return VERDICT_DAMAGED;
    meta->capture_count = json_array_size(captures);
    meta->captures = array_create(meta->capture_count, sizeof *meta->captures, error);
    if (!meta->captures)
        return VERDICT_FAILED;
    return read_captures(captures, global, meta, error) && read_extent(json, meta, error)
               ? VERDICT_SOUND
               : VERDICT_DAMAGED;
}
