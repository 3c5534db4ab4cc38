#include "core/archive/sigmf/meta.h"

#include <iconv.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "core/archive/gps_time.h"
#include "core/archive/names.h"
#include "core/base/array.h"
#include "core/text/number.h"

/* Under this a file would hold more seconds than is reasonable to list. */
static const double LEAST_RATE_HZ = 100, MOST_RATE_HZ = 1e12;
static const double FARTHEST_START_S = 1000;

static bool is_utf16(const uint8_t *bytes, size_t size)
{
    return size >= 2 && (memcmp(bytes, "\xff\xfe", 2) == 0 || memcmp(bytes, "\xfe\xff", 2) == 0);
}

static size_t utf8_mark_size(const uint8_t *bytes, size_t size)
{
    return size >= 3 && memcmp(bytes, "\xef\xbb\xbf", 3) == 0 ? 3 : 0;
}

bool sigmf_begins_json(const uint8_t *bytes, size_t size)
{
    bool wide = is_utf16(bytes, size);
    size_t at = wide ? 2 : utf8_mark_size(bytes, size);
    while (at < size && (bytes[at] ? strchr(" \t\r\n", bytes[at]) != NULL : wide))
        at++;
    return at < size && bytes[at] == '{';
}

static json_t *load_recoded(const char *encoding, const uint8_t *bytes, size_t size,
                            json_error_t *fault)
{
    iconv_t converter = iconv_open("UTF-8", encoding);
    if ((intptr_t)converter == -1)
        return NULL;
    size_t room = 2 * size;
    char *text = malloc(room), *out = text, *in;
    memcpy(&in, &bytes, sizeof in); /* iconv's input is not const */
    json_t *json = NULL;
    if (text && iconv(converter, &in, &size, &out, &room) != (size_t)-1)
        json = json_loadb(text, (size_t)(out - text), 0, fault);
    free(text);
    iconv_close(converter);
    return json;
}

enum verdict sigmf_parse_json(const uint8_t *bytes, size_t size, json_t **json, struct error *error)
{
    json_error_t fault;
    size_t mark = utf8_mark_size(bytes, size);
    *json = json_loadb((const char *)bytes + mark, size - mark, 0, &fault);
    if (!*json && json_error_code(&fault) == json_error_invalid_utf8)
        *json = load_recoded(is_utf16(bytes, size) ? "UTF-16" : "ISO-8859-1", bytes + mark,
                             size - mark, &fault);
    if (*json)
        return VERDICT_SOUND;
    if (json_error_code(&fault) == json_error_out_of_memory) {
        error_set_memory(error);
        return VERDICT_FAILED;
    }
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
static bool read_time(const json_t *given, struct sigmf_time *time, struct error *error)
{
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
    return true;
}

static bool read_capture(const json_t *json, struct sigmf_capture *capture, struct error *error)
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
    return read_count(json, "core:global_index", &capture->stream_index, error) &&
           read_count(json, "core:header_bytes", &capture->header_bytes, error) &&
           read_number(json, "core:frequency", -1e15, 1e15, &capture->centre_hz, error) &&
           read_number(json, "geotdoa:start_s", -FARTHEST_START_S, FARTHEST_START_S,
                       &capture->start_s, error) &&
           read_number(json, "geotdoa:rate_hz", 1, MOST_RATE_HZ, &capture->rate_hz, error) &&
           read_number(json, "geotdoa:scale", 1e-300, 1e300, &capture->scale, error) &&
           read_number(json, "geotdoa:satellites", -1e9, 1e9, &capture->satellites, error) &&
           (!datetime || read_time(datetime, &capture->time, error));
}

static bool read_captures(const json_t *list, const json_t *global, struct sigmf_meta *meta,
                          struct error *error)
{
    struct sigmf_capture blank = {.place = {NAN, NAN, NAN},
                                  .start_s = NAN,
                                  .rate_hz = meta->rate_hz,
                                  .scale = 1,
                                  .satellites = NAN};
    read_place(global, &blank.place);
    bool any_dated = false;
    for (size_t n = 0; n < meta->capture_count; n++) {
        struct sigmf_capture *capture = &meta->captures[n];
        *capture = blank;
        if (!read_capture(json_array_get(list, n), capture, error))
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
    /* Writers disagree on whether core:sample_start includes core:offset; its size tells. */
    int64_t offset = 0;
    if (!read_count(global, "core:offset", &offset, error))
        return false;
    offset = offset <= meta->captures[0].first ? offset : 0;
    for (size_t n = 0; n < meta->capture_count; n++)
        meta->captures[n].first -= offset;
    return true;
}

static bool check_extension(const json_t *global, struct error *error)
{
    const json_t *list = field(global, "core:extensions");
    for (size_t n = 0; n < json_array_size(list); n++) {
        const char *name = json_string_value(field(json_array_get(list, n), "name"));
        const char *version = json_string_value(field(json_array_get(list, n), "version"));
        if (name && version && strcmp(name, "geotdoa") == 0 &&
            strncmp(version, SIGMF_EXTENSION_VERSION, 2) != 0)
            return FAIL(error,
                        "its geotdoa fields are of version %.20s: a later geotdoa reads them",
                        version);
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
    if (!field(global, "core:sample_rate"))
        return FAIL(error, "core:sample_rate is missing, and a TDOA needs it: add the samples a "
                           "second to \"global\"");
    int64_t channels = 1;
    if (!read_number(global, "core:sample_rate", LEAST_RATE_HZ, MOST_RATE_HZ, &meta->rate_hz,
                     error))
        return false;
    meta->nominal_rate_hz = meta->rate_hz;
    if (!read_count(global, "core:num_channels", &channels, error) ||
        !read_count(global, "core:trailing_bytes", &meta->trailing_bytes, error) ||
        !check_extension(global, error) ||
        !read_number(global, "geotdoa:nominal_rate_hz", 1, MOST_RATE_HZ, &meta->nominal_rate_hz,
                     error))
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
    return read_captures(captures, global, meta, error) ? VERDICT_SOUND : VERDICT_DAMAGED;
}
