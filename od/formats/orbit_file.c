#include "od/formats/orbit_file.h"

#include <string.h>

#include "core/base/array.h"
#include "core/file/pipe.h"
#include "core/text/byte_stream.h"
#include "core/text/text.h"
#include "core/text/text_reader.h"
#include "od/formats/catalogue.h"
#include "od/formats/intelsat.h"
#include "od/formats/sp3.h"
#include "od/formats/tle.h"

#define KINDS_READ                                                                                 \
    "a TLE, a CCSDS OPM, OEM or OMM, an SP3, Intelsat's ECF ephemeris or the original's "          \
    "catalogue is expected"

/* Titles and names may come before the line that tells the kind. */
enum { LINES_LOOKED_AT = 20, BYTES_LOOKED_AT = 4096 };

static const struct {
    const char *keyword, *tag;
    enum orbit_kind kind;
} messages[] = {{"CCSDS_OPM_VERS", "<opm", ORBIT_OPM},
                {"CCSDS_OEM_VERS", "<oem", ORBIT_OEM},
                {"CCSDS_OMM_VERS", "<omm", ORBIT_OMM}};

static bool begins(const char *text, const char *opening)
{
    return strncmp(text, opening, strlen(opening)) == 0;
}

/* XML and JSON may be one line of any length, so they are told by their bytes. */
static bool identify_by_bytes(const char *path, struct orbit_file *file, struct error *error)
{
    char bytes[BYTES_LOOKED_AT + 1];
    size_t count = 0;
    struct byte_stream *stream = byte_stream_open(path, error);
    bool ok = stream && byte_stream_read(stream, bytes, BYTES_LOOKED_AT, &count, error);
    byte_stream_close(&stream);
    bytes[ok ? count : 0] = '\0';
    const char *text = bytes + (begins(bytes, "\ufeff") ? strlen("\ufeff") : 0);
    if (text[strspn(text, "[ \t\r\n")] == '{')
        *file = (struct orbit_file){ORBIT_OMM, ORBIT_JSON};
    for (size_t i = 0; text[strspn(text, " \t\r\n")] == '<' && i < ARRAY_LENGTH(messages); i++)
        if (strstr(text, messages[i].keyword) || strstr(text, messages[i].tag))
            *file = (struct orbit_file){messages[i].kind, ORBIT_XML};
    return ok;
}

static struct orbit_file identify_line(const char *text, bool after_heading)
{
    if (strcasestr(text, "RA_OF_ASC_NODE") && strcasestr(text, "MEAN_ANOMALY"))
        return (struct orbit_file){ORBIT_OMM, ORBIT_CSV};
    for (size_t i = 0; i < ARRAY_LENGTH(messages); i++)
        if (begins(text, messages[i].keyword))
            return (struct orbit_file){.kind = messages[i].kind};
    if (sp3_is_opening(text))
        return (struct orbit_file){.kind = ORBIT_SP3};
    if (intelsat_is_opening(text))
        return (struct orbit_file){.kind = ORBIT_INTELSAT};
    if (tle_line_kind(text) == 0)
        return (struct orbit_file){.kind = ORBIT_NONE};
    return (struct orbit_file){
        .kind = after_heading && catalogue_is_state_line(text) ? ORBIT_CATALOGUE : ORBIT_TLE};
}

bool orbit_file_check_stray(const char *text, enum orbit_kind kind, struct error *error)
{
    struct orbit_file opened = identify_line(text, false);
    bool is_markup = begins(text, "<?xml") || begins(text, "<ndm") || strstr(text, "\"EPOCH\"");
    return (!is_markup && opened.form == ORBIT_LINES &&
            (opened.kind == ORBIT_NONE || opened.kind == kind)) ||
           FAIL(error, "an orbit of another format begins here; join only files of one format");
}

static bool identify_by_lines(struct text_reader *reader, const char *path, struct orbit_file *file,
                              struct error *error)
{
    struct text_line line;
    enum read_result result = READ_OK;
    bool after_heading = false;
    int looked_at = 0;
    while (looked_at < LINES_LOOKED_AT &&
           (result = text_reader_next(reader, &line, error)) == READ_OK) {
        const char *text = text_trim(line.text);
        if (*text == '\0' || begins(text, "COMMENT"))
            continue;
        *file = identify_line(text, after_heading);
        if (file->kind != ORBIT_NONE)
            return true;
        if (*text == '#')
            continue;
        if (looked_at++ == 0)
            error_set(error, ERROR_FAILED,
                      "%s:%zu: \"%.40s\" opens no supported orbit; " KINDS_READ, path, line.number,
                      text);
        struct utc epoch;
        after_heading = catalogue_parse_heading(text, &epoch);
    }
    if (result == READ_END && looked_at == 0)
        error_set(error, ERROR_FAILED, "%s: the file is empty; " KINDS_READ, path);
    return result != READ_FAILED;
}

bool orbit_file_identify(const char *path, struct orbit_file *file, struct error *error)
{
    *file = (struct orbit_file){0};
    if (!pipe_keep(path, error))
        return false;
    if (pipe_is(path))
        return FAIL(
            error,
            "%s is a named pipe, and an orbit is read more than once; give a file, or /dev/stdin",
            path);
    if (!identify_by_bytes(path, file, error))
        return false;
    if (file->kind != ORBIT_NONE)
        return true;
    struct text_reader *reader = text_reader_open(path, error);
    bool ok = reader && identify_by_lines(reader, path, file, error);
    text_reader_close(&reader);
    return ok;
}
