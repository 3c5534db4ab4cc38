#include "od/source/source.h"

#include <string.h>

#include "core/base/array.h"
#include "core/file/path.h"
#include "core/text/text.h"
#include "core/text/text_reader.h"
#include "od/format/catalogue.h"
#include "od/format/sp3.h"
#include "od/format/tle.h"

#define KINDS_READ                                                                                 \
    "a TLE, an SP3, the original's catalogue, or a CCSDS OPM, OEM or OMM in keyword = value form " \
    "is expected"

/* Titles and names may come before the line that tells the kind. */
enum { LINES_LOOKED_AT = 20 };

typedef struct source *opener(const char *path, const struct source_request *request,
                              struct error *error);

static bool begins(const char *text, const char *opening)
{
    return strncmp(text, opening, strlen(opening)) == 0;
}

static opener *kind_of_line(const char *text, bool after_heading)
{
    static const struct {
        const char *opening;
        opener *open;
    } messages[] = {{"CCSDS_OPM_VERS", source_open_opm},
                    {"CCSDS_OEM_VERS", source_open_oem},
                    {"CCSDS_OMM_VERS", source_open_omm}};
    for (size_t i = 0; i < ARRAY_LENGTH(messages); i++)
        if (begins(text, messages[i].opening))
            return messages[i].open;
    if (sp3_is_opening(text))
        return source_open_sp3;
    if (tle_line_kind(text) == 0)
        return NULL;
    return after_heading && catalogue_is_state_line(text) ? source_open_catalogue : source_open_tle;
}

static opener *find_kind(struct text_reader *reader, const char *path, struct error *error)
{
    struct text_line line;
    enum read_result result = READ_OK;
    bool after_heading = false;
    int looked_at = 0;
    while (looked_at < LINES_LOOKED_AT &&
           (result = text_reader_next(reader, &line, error)) == READ_OK) {
        const char *text = text_trim(line.text);
        opener *open = kind_of_line(text, after_heading);
        if (open)
            return open;
        if (*text == '\0' || *text == '#' || begins(text, "COMMENT"))
            continue;
        if (looked_at++ == 0)
            error_set(error, ERROR_FAILED, "%s:%zu: \"%.40s\" opens %s; " KINDS_READ, path,
                      line.number, text,
                      *text == '<' ? "XML, which is not supported" : "no supported orbit");
        struct utc epoch;
        after_heading = catalogue_parse_heading(text, &epoch);
    }
    if (result == READ_END && looked_at == 0)
        error_set(error, ERROR_FAILED, "%s: the file is empty; " KINDS_READ, path);
    return NULL;
}

static opener *kind_of_file(const char *path, struct error *error)
{
    struct text_reader *reader = text_reader_open(path, error);
    opener *open = reader ? find_kind(reader, path, error) : NULL;
    text_reader_close(&reader);
    return open;
}

struct source *source_open(const char *path, const struct source_request *request,
                           struct error *error)
{
    opener *open = kind_of_file(path, error);
    return open ? open(path, request, error) : NULL;
}

struct source *source_open_elements(const char *path, const struct source_request *request,
                                    bool simple, struct error *error)
{
    bool is_folder = path_is_folder(path);
    opener *open = is_folder ? NULL : kind_of_file(path, error);
    if (open != source_open_tle && open != source_open_omm) {
        if (open || is_folder)
            error_set(error, ERROR_USAGE, "%s is not a TLE or an OMM, which --model %s needs", path,
                      simple ? "simple" : "sgp4");
        return NULL;
    }
    struct source *source = open(path, request, error);
    if (source && simple)
        source_simplify(source);
    return source;
}

void source_close(struct source **source)
{
    if (*source)
        (*source)->destroy(*source);
    *source = NULL;
}
