#include "od/formats/ndm_xml.h"

#include <ctype.h>
#include <expat.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

#include "core/base/array.h"
#include "core/text/byte_stream.h"
#include "core/text/text.h"

enum { CHUNK_BYTES = 1 << 14, MOST_BYTES_UNPARSED = 1 << 20, MOST_DEPTH = 32, VALUE_SIZE = 512 };

/* The elements that stand for a line as they open and close. */
static const struct marker {
    const char *element, *opening, *closing;
    bool in_oem;
} markers[] = {
    {"opm", "CCSDS_OPM_VERS", NULL, false},
    {"oem", "CCSDS_OEM_VERS", NULL, false},
    {"omm", "CCSDS_OMM_VERS", NULL, false},
    {"metadata", "META_START", "META_STOP", true},
    {"covarianceMatrix", "COVARIANCE_START", "COVARIANCE_STOP", true},
};

static const struct {
    const char *keyword, *unit;
} state_parts[] = {{"EPOCH", ""},     {"X", "km"},       {"Y", "km"},      {"Z", "km"},
                   {"X_DOT", "km/s"}, {"Y_DOT", "km/s"}, {"Z_DOT", "km/s"}};

struct xml_reading {
    kvn_handler *handle;
    void *context;
    struct error *error;
    XML_Parser parser;
    size_t lines_before, bytes_unparsed;
    int depth;
    bool failed, document_ended, in_oem, in_state;
    char keyword[128], unit[32], value[VALUE_SIZE]; /* of the open element, if it is a keyword */
    size_t value_length, state_part;
    char state[ARRAY_LENGTH(state_parts) * VALUE_SIZE]; /* an OEM's line, as far as it has come */
};

static void require(struct xml_reading *reading, bool ok)
{
    reading->failed = !ok;
    if (!ok)
        XML_StopParser(reading->parser, XML_FALSE);
}

static const char *local_name(const char *name)
{
    const char *colon = strrchr(name, ':');
    return colon ? colon + 1 : name;
}

static bool hand_marker(struct xml_reading *reading, const char *name, bool closing)
{
    for (const struct marker *marker = markers; marker < markers + ARRAY_LENGTH(markers);
         marker++) {
        const char *line = closing ? marker->closing : marker->opening;
        if (!line || strcmp(name, marker->element) != 0 || (marker->in_oem && !reading->in_oem))
            continue;
        char text[32];
        snprintf(text, sizeof text, "%s", line);
        return reading->handle(reading->context, kvn_split(text), reading->error);
    }
    return true;
}

static const char *attribute(const char **attributes, const char *name)
{
    for (; *attributes; attributes += 2)
        if (strcmp(attributes[0], name) == 0)
            return attributes[1];
    return "";
}

static bool open_element(struct xml_reading *reading, const char *name, const char **attributes)
{
    if (++reading->depth > MOST_DEPTH)
        return FAIL(reading->error, "its elements are nested over %d deep", MOST_DEPTH);
    reading->in_oem = reading->in_oem || strcmp(name, "oem") == 0;
    if (reading->in_oem && strcmp(name, "stateVector") == 0) {
        reading->in_state = true;
        reading->state[0] = '\0';
        reading->state_part = 0;
    }
    const char *parameter = attribute(attributes, "parameter");
    bool is_keyword = isupper((unsigned char)*name) && strcmp(name, "COMMENT") != 0;
    snprintf(reading->keyword, sizeof reading->keyword, "%s%s%s", is_keyword ? name : "",
             is_keyword && *parameter ? "_" : "", is_keyword ? parameter : "");
    snprintf(reading->unit, sizeof reading->unit, "%s", attribute(attributes, "units"));
    reading->value_length = 0;
    return hand_marker(reading, name, false);
}

/* Accelerations follow the last part, and are passed over. */
static bool add_to_state(struct xml_reading *reading, const char *value)
{
    if (reading->state_part == ARRAY_LENGTH(state_parts))
        return true;
    const char *keyword = state_parts[reading->state_part].keyword;
    const char *unit = state_parts[reading->state_part++].unit;
    if (strcmp(reading->keyword, keyword) != 0)
        return FAIL(reading->error, "%s is due here", keyword);
    if (*reading->unit && strcasecmp(reading->unit, unit) != 0)
        return FAIL(reading->error, "%s is in [%s], but must be in [%s]", keyword, reading->unit,
                    unit);
    size_t used = strlen(reading->state);
    snprintf(reading->state + used, sizeof reading->state - used, "%s ", value);
    return true;
}

static bool hand_keyword(struct xml_reading *reading)
{
    reading->value[reading->value_length] = '\0';
    const char *value = text_trim(reading->value);
    if (reading->in_state)
        return add_to_state(reading, value);
    char text[sizeof reading->keyword + sizeof reading->value + sizeof reading->unit + 8];
    snprintf(text, sizeof text, *reading->unit ? "%s=%s [%s]" : "%s=%s%s", reading->keyword, value,
             reading->unit);
    return reading->handle(reading->context, kvn_split(text), reading->error);
}

static bool close_element(struct xml_reading *reading, const char *name)
{
    reading->document_ended = --reading->depth == 0;
    if (reading->keyword[0]) {
        bool ok = hand_keyword(reading);
        reading->keyword[0] = '\0';
        return ok;
    }
    if (!reading->in_state)
        return hand_marker(reading, name, true);
    reading->in_state = strcmp(name, "stateVector") != 0;
    return reading->in_state ||
           reading->handle(reading->context, kvn_split(reading->state), reading->error);
}

static void on_start(void *context, const char *name, const char **attributes)
{
    struct xml_reading *reading = context;
    reading->bytes_unparsed = 0;
    if (!reading->failed)
        require(reading, open_element(reading, local_name(name), attributes));
}

static void on_end(void *context, const char *name)
{
    struct xml_reading *reading = context;
    if (!reading->failed)
        require(reading, close_element(reading, local_name(name)));
}

static void on_text(void *context, const char *text, int length)
{
    struct xml_reading *reading = context;
    for (int i = 0; reading->keyword[0] && !reading->failed && i < length; i++) {
        if (reading->value_length + 1 == VALUE_SIZE)
            require(reading, FAIL(reading->error, "the value of %s is too long", reading->keyword));
        else
            reading->value[reading->value_length++] = (char)(text[i] == '\n' ? ' ' : text[i]);
    }
}

/* Only a document type can declare entities, which could swell without end. */
static void on_doctype(void *context, const char *name, const char *system, const char *public,
                       int has_subset)
{
    (void)system;
    (void)public;
    (void)has_subset;
    struct xml_reading *reading = context;
    require(reading,
            FAIL(reading->error, "a CCSDS message has no DOCTYPE, but this is %.40s", name));
}

static bool begin_document(struct xml_reading *reading)
{
    reading->parser = XML_ParserCreate("UTF-8");
    if (!reading->parser)
        return FAIL_MEMORY(reading->error);
    XML_SetUserData(reading->parser, reading);
    XML_SetElementHandler(reading->parser, on_start, on_end);
    XML_SetCharacterDataHandler(reading->parser, on_text);
    XML_SetStartDoctypeDeclHandler(reading->parser, on_doctype);
    return true;
}

/* Expat is given a tag at a time, so that it never sees past the end of a document. */
static bool parse(struct xml_reading *reading, const char *bytes, const char *end)
{
    while (bytes < end) {
        if (!reading->parser && isspace((unsigned char)*bytes)) {
            reading->lines_before += *bytes++ == '\n';
            continue;
        }
        if (!reading->parser && !begin_document(reading))
            return false;
        const char *close = memchr(bytes, '>', (size_t)(end - bytes)),
                   *next = close ? close + 1 : end;
        reading->bytes_unparsed += (size_t)(next - bytes);
        if (reading->bytes_unparsed > MOST_BYTES_UNPARSED)
            return FAIL(reading->error, "no element begins within a mebibyte");
        if (XML_Parse(reading->parser, bytes, (int)(next - bytes), false) != XML_STATUS_OK)
            return !reading->failed && FAIL(reading->error, "it is not sound XML in UTF-8: %s",
                                            XML_ErrorString(XML_GetErrorCode(reading->parser)));
        bytes = next;
        if (reading->document_ended) {
            reading->lines_before += XML_GetCurrentLineNumber(reading->parser) - 1;
            XML_ParserFree(reading->parser);
            reading->parser = NULL;
            reading->document_ended = false;
        }
    }
    return true;
}

bool ndm_xml_read(const char *path, kvn_handler *handle, void *context, struct error *error)
{
    struct xml_reading reading = {.handle = handle, .context = context, .error = error};
    struct byte_stream *stream = byte_stream_open(path, error);
    char bytes[CHUNK_BYTES];
    bool read = stream != NULL, sound = true;
    for (size_t count = sizeof bytes; read && sound && count == sizeof bytes;) {
        read = byte_stream_read(stream, bytes, sizeof bytes, &count, error);
        sound = !read || parse(&reading, bytes, bytes + count);
    }
    if (read && sound && reading.depth > 0)
        sound = FAIL(error, "it is cut short, as an element is still open");
    if (!sound)
        error_prefix(error, "%s:%zu", path,
                     reading.lines_before +
                         (reading.parser ? XML_GetCurrentLineNumber(reading.parser) : 1));
    XML_ParserFree(reading.parser);
    byte_stream_close(&stream);
    return read && sound;
}
