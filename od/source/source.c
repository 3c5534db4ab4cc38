#include "od/source/source.h"

#include <string.h>

#include "core/base/array.h"
#include "core/text/text_reader.h"

#define KINDS_READ "a CCSDS OPM or OEM in keyword = value form is expected"

static const struct kind {
    const char *opening;
    struct source *(*open)(const char *path, const struct source_request *request,
                           struct error *error);
} kinds[] = {{"CCSDS_OPM_VERS", source_open_opm}, {"CCSDS_OEM_VERS", source_open_oem}};

static const struct kind *find_kind(struct text_reader *reader, const char *path,
                                    struct error *error)
{
    struct text_line line;
    enum read_result result;
    while ((result = text_reader_next(reader, &line, error)) == READ_OK) {
        const char *text = line.text + strspn(line.text, " \t");
        if (*text == '\0' || strncmp(text, "COMMENT", strlen("COMMENT")) == 0)
            continue;
        for (size_t i = 0; i < ARRAY_LENGTH(kinds); i++)
            if (strncmp(text, kinds[i].opening, strlen(kinds[i].opening)) == 0)
                return &kinds[i];
        error_set(error, ERROR_FAILED, "%s:%zu: \"%.40s\" opens no supported orbit; " KINDS_READ,
                  path, line.number, text);
        return NULL;
    }
    if (result == READ_END)
        error_set(error, ERROR_FAILED, "%s: the file is empty; " KINDS_READ, path);
    return NULL;
}

struct source *source_open(const char *path, const struct source_request *request,
                           struct error *error)
{
    struct text_reader *reader = text_reader_open(path, error);
    const struct kind *kind = reader ? find_kind(reader, path, error) : NULL;
    text_reader_close(&reader);
    return kind ? kind->open(path, request, error) : NULL;
}

void source_close(struct source **source)
{
    if (*source)
        (*source)->destroy(*source);
    *source = NULL;
}
