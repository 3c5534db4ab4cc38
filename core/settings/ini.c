#include "core/settings/ini.h"

#include <string.h>

#include "core/base/array.h"
#include "core/base/limits.h"
#include "core/text/text.h"
#include "core/text/text_reader.h"

struct quotes {
    const char *open, *close;
};

/* If `text` starts with a quotation, the end of that, else NULL. A mark within it is doubled. */
static char *quotation_end(char *text, struct quotes *used)
{
    static const struct quotes kinds[] = {
        {"\"", "\""}, {"'", "'"}, {"\u201c", "\u201d"}, {"\u00ab", "\u00bb"}};
    for (size_t i = 0; i < ARRAY_LENGTH(kinds); i++) {
        *used = kinds[i];
        if (strncmp(text, used->open, strlen(used->open)) != 0)
            continue;
        size_t size = strlen(used->close);
        char *close = strstr(text + strlen(used->open), used->close);
        while (close && strncmp(close + size, used->close, size) == 0)
            close = strstr(close + 2 * size, used->close);
        return close ? close + size : NULL;
    }
    return NULL;
}

char *ini_unquote(char *text)
{
    struct quotes used;
    const char *end = quotation_end(text, &used);
    if (!end || *end)
        return text;
    size_t size = strlen(used.close);
    char *out = text;
    for (const char *in = text + strlen(used.open); in < end - size;) {
        if (strncmp(in, used.close, size) == 0)
            in += size;
        *out++ = *in++;
    }
    *out = '\0';
    return text;
}

bool ini_write_text(FILE *stream, const char *text, struct error *error)
{
    if (strpbrk(text, "\r\n") || !text_is_utf8(text, strlen(text)))
        return FAIL(error,
                    "\"%s\" is not one line of UTF-8, so no settings file can hold it; convmv "
                    "renames files and folders to UTF-8",
                    text);
    bool plain = *text && !strpbrk(text, ";#[]\"'\t") && *text != ' ' &&
                 text[strlen(text) - 1] != ' ' && !strstr(text, "\u201c") &&
                 !strstr(text, "\u00ab");
    if (plain) {
        fputs(text, stream);
        return true;
    }
    fputc('"', stream);
    for (; *text; text++)
        fprintf(stream, *text == '"' ? "%c\"" : "%c", *text);
    fputc('"', stream);
    return true;
}

static bool starts_comment(const char *text)
{
    return *text == ';' || *text == '#';
}

/* A comment starts after a blank or a closing quote, so that a path may hold ; or #. */
static char *without_comment(char *value)
{
    struct quotes used;
    char *quoted_end = quotation_end(value + strspn(value, " \t"), &used);
    for (char *at = quoted_end ? quoted_end : value; *at; at++) {
        if (starts_comment(at) &&
            (at == value || at == quoted_end || at[-1] == ' ' || at[-1] == '\t')) {
            *at = '\0';
            break;
        }
    }
    return text_trim(value);
}

static bool read_heading(char *text, size_t line, const struct ini_handler *handler,
                         struct error *error)
{
    struct quotes used;
    char *name = text + strcspn(text, " \t]");
    char *quoted_end = quotation_end(name + strspn(name, " \t"), &used);
    char *close = strchr(quoted_end ? quoted_end : text, ']');
    if (!close)
        return FAIL(error, "\"%s\" has no closing ]", text);
    *close = '\0';
    const char *after = text_trim(close + 1);
    if (*after && !starts_comment(after))
        return FAIL(error, "\"%s\" follows a section's heading; give it a line of its own", after);
    return handler->section(handler->context, text_trim(text + 1), line, error);
}

static bool read_entry(char *text, size_t line, const struct ini_handler *handler,
                       struct error *error)
{
    char *mark = strpbrk(text, "=:");
    if (!mark || mark == text)
        return FAIL(error, "\"%s\" is neither key = value nor a [section]", text);
    *mark = '\0';
    return handler->entry(handler->context, ini_unquote(text_trim(text)),
                          ini_unquote(without_comment(mark + 1)), line, error);
}

static bool read_lines(struct text_reader *reader, const char *path,
                       const struct ini_handler *handler, const struct notes *notes,
                       struct error *error)
{
    size_t titles = 0;
    bool in_section = false;
    struct text_line line;
    enum read_result result;
    while ((result = (handler->decode ? text_reader_next_unchecked
                                      : text_reader_next)(reader, &line, error)) == READ_OK) {
        if (text_reader_bytes_read(reader) > LIMIT_SETTINGS_BYTES)
            return FAIL(error, "%s is larger than a settings file's limit of 1 MiB", path);
        if (handler->decode && !handler->decode(handler->context, &line.text, error))
            return FAIL_AT(error, "%s, line %zu", path, line.number);
        char *text = text_trim(line.text);
        if (!*text || starts_comment(text))
            continue;
        bool read = true;
        if (*text == '[') {
            in_section = true;
            read = read_heading(text, line.number, handler, error);
        } else if (in_section) {
            read = read_entry(text, line.number, handler, error);
        } else if (*text != '=' && strchr(text, '=')) {
            read = FAIL(error, "\"%s\" stands before any [section]", text);
        } else if (titles++ == 0) {
            note(notes, NOTE_INFO,
                 "%s, line %zu: passing over \"%.60s\" and any more title before the first "
                 "[section]",
                 path, line.number, text);
        }
        if (!read)
            return FAIL_AT(error, "%s, line %zu", path, line.number);
    }
    return result == READ_END;
}

bool ini_read(const char *path, const struct ini_handler *handler, const struct notes *notes,
              struct error *error)
{
    struct text_reader *reader = text_reader_open(path, error);
    bool read = reader && read_lines(reader, path, handler, notes, error);
    text_reader_close(&reader);
    return read;
}
