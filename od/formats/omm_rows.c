#include "od/formats/omm_rows.h"

#include <jansson.h>
#include <math.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

#include "core/table/table_reader.h"
#include "core/text/byte_stream.h"
#include "core/text/number.h"
#include "od/formats/omm_message.h"

enum { CHUNK_BYTES = 1 << 14, MOST_OBJECT_BYTES = 1 << 16 };

struct damage {
    size_t count;
    struct error first;
};

/* False if it is the system that failed. */
static bool count_damage(struct damage *damage, const struct error *why, struct error *error)
{
    if (damage->count++ == 0)
        damage->first = *why;
    if (why->of_system)
        *error = *why;
    return !why->of_system;
}

static bool judge(const struct damage *damage, const char *path, const struct element_sets *list,
                  const struct notes *notes, struct error *error)
{
    if (list->count == 0)
        return damage->count ? FAIL(error, "%s", damage->first.text)
                             : FAIL(error, "%s holds no orbits", path);
    if (damage->count)
        note(notes, NOTE_WARNING, "%s; damaged orbits left out: %zu", damage->first.text,
             damage->count);
    return true;
}

static bool take_text(struct omm_message *message, int keyword, const char *value,
                      struct error *error)
{
    char text[512];
    snprintf(text, sizeof text, "%s=%s", omm_keywords[keyword], value);
    return omm_message_take(message, kvn_split(text), error);
}

static bool take_number(struct omm_message *message, int keyword, double value, struct error *error)
{
    char text[NUMBER_TEXT_SIZE + 1];
    bool whole = value == floor(value) && fabs(value) < KVN_LARGEST;
    *(whole ? number_put_integer(text, (int64_t)value) : number_put_exact(text, value)) = '\0';
    return take_text(message, keyword, text, error);
}

static bool take_row(const struct table_reader *reader, struct element_sets *list,
                     struct error *error)
{
    struct omm_message message = {0};
    struct error why;
    bool ok = true;
    for (int k = 0; ok && k < OMM_KEYWORDS; k++) {
        const char *cell = table_is_blank(reader, (size_t)k) ? "" : table_text(reader, (size_t)k);
        bool is_number = *cell && k >= OMM_ELEMENTS && k < OMM_CONDITIONS;
        double value = 0;
        if (is_number && !table_number(reader, (size_t)k, &value, error))
            return false;
        ok = is_number ? take_number(&message, k, value, &why) : take_text(&message, k, cell, &why);
    }
    if (ok && omm_message_finish(&message, true, list, &why))
        return true;
    table_blame(reader, error, "%s", why.text);
    error->of_system = why.of_system;
    return false;
}

/* The same header again is passed over; under another, rows would be read in the wrong order. */
static bool check_no_header(const struct table_reader *reader, struct error *error)
{
    for (size_t column = 0; column < OMM_NEEDED; column++)
        for (size_t k = 0; k < OMM_NEEDED; k++)
            if (strcasecmp(table_text(reader, column), omm_keywords[k]) == 0) {
                table_blame(reader, error,
                            "a header with other columns begins here; join only files whose "
                            "columns are the same");
                return false;
            }
    return true;
}

bool omm_rows_read_csv(const char *path, struct element_sets *list, const struct notes *notes,
                       struct error *error)
{
    struct table_reader *reader =
        table_reader_open(path, omm_keywords, OMM_KEYWORDS, OMM_NEEDED, error);
    struct damage damage = {0};
    struct error why;
    enum read_result result = READ_FAILED;
    while (reader && (result = table_reader_next(reader, error)) == READ_OK &&
           (take_row(reader, list, &why) ||
            (check_no_header(reader, error) && count_damage(&damage, &why, error))))
        continue;
    table_reader_close(&reader);
    return result == READ_END && judge(&damage, path, list, notes, error);
}

/* Jansson is given an object at a time, so that a long list takes little memory, and lists may
 * follow one another. */
struct json_bytes {
    struct byte_stream *stream;
    struct error *error;
    bool failed;
    size_t at, count, line, since_object;
    char chunk[CHUNK_BYTES];
};

/* EOF at the end, and after a failure. */
static int peek(struct json_bytes *bytes)
{
    if (bytes->at == bytes->count && !bytes->failed) {
        bytes->at = 0;
        bytes->failed = !byte_stream_read(bytes->stream, bytes->chunk, sizeof bytes->chunk,
                                          &bytes->count, bytes->error);
    }
    bool has_more = !bytes->failed && bytes->at < bytes->count;
    return has_more && bytes->since_object < MOST_OBJECT_BYTES
               ? (unsigned char)bytes->chunk[bytes->at]
               : EOF;
}

static size_t take_byte(void *byte, size_t room, void *context)
{
    struct json_bytes *bytes = context;
    if (room == 0 || peek(bytes) == EOF)
        return 0;
    *(char *)byte = bytes->chunk[bytes->at];
    bytes->line += bytes->chunk[bytes->at++] == '\n';
    bytes->since_object++;
    return 1;
}

static bool take_object(const json_t *object, struct element_sets *list, struct error *error)
{
    struct omm_message message = {0};
    for (int k = 0; k < OMM_KEYWORDS; k++) {
        const json_t *value = json_object_get(object, omm_keywords[k]);
        bool ok = json_is_string(value) ? take_text(&message, k, json_string_value(value), error)
                  : json_is_number(value)
                      ? take_number(&message, k, json_number_value(value), error)
                      : !value || json_is_null(value) ||
                            FAIL(error, "%s is neither text nor a number", omm_keywords[k]);
        if (!ok)
            return false;
    }
    return omm_message_finish(&message, true, list, error);
}

static bool read_objects(struct json_bytes *bytes, const char *path, struct element_sets *list,
                         struct damage *damage, struct error *error)
{
    int open_lists = 0;
    size_t objects = 0;
    for (int next; (next = peek(bytes)) != EOF;) {
        char passed;
        if (next && strchr("[], \t\r\n\ufeff", next)) {
            open_lists += (next == '[') - (next == ']');
            take_byte(&passed, 1, bytes);
            continue;
        }
        json_error_t fault;
        json_t *object = json_load_callback(
            take_byte, bytes, JSON_DISABLE_EOF_CHECK | JSON_REJECT_DUPLICATES, &fault);
        if (!object && peek(bytes) != EOF)
            return FAIL(error, "%s:%zu: it is not sound JSON: %s", path, bytes->line, fault.text);
        if (!object) {
            open_lists = 1;
            break;
        }
        bytes->since_object = 0;
        objects++;
        struct error why;
        bool taken =
            take_object(object, list, &why) || FAIL_AT(&why, "%s, orbit %zu", path, objects);
        json_decref(object);
        if (!taken && !count_damage(damage, &why, error))
            return false;
    }
    if (bytes->since_object >= MOST_OBJECT_BYTES)
        return FAIL(error, "%s:%zu: no orbit ends within %d bytes", path, bytes->line,
                    MOST_OBJECT_BYTES);
    return !bytes->failed &&
           (open_lists <= 0 || FAIL(error, "%s is cut short after %zu orbits", path, objects));
}

bool omm_rows_read_json(const char *path, struct element_sets *list, const struct notes *notes,
                        struct error *error)
{
    struct json_bytes bytes = {.stream = byte_stream_open(path, error), .error = error, .line = 1};
    struct damage damage = {0};
    bool ok = bytes.stream && read_objects(&bytes, path, list, &damage, error);
    byte_stream_close(&bytes.stream);
    return ok && judge(&damage, path, list, notes, error);
}
