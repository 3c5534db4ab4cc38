#include "core/text/text_reader.h"

#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include "core/base/array.h"
#include "core/text/byte_stream.h"
#include "core/text/text.h"

enum { CHUNK_BYTES = 1 << 16, MOST_LINE_BYTES = 1 << 20 };

#define BYTE_ORDER_MARK "\ufeff"

struct text_reader {
    char *path;
    struct byte_stream *stream;
    bool ended;
    bool after_return; /* the last line ended with CR, so an LF belongs to it */
    size_t line_number;
    uint64_t bytes_read;
    char *buffer; /* unread from `start` to `end`, where it is terminated */
    size_t start, end, capacity;
};

struct text_reader *text_reader_open(const char *path, struct error *error)
{
    struct text_reader *reader = array_create(1, sizeof *reader, error);
    if (!reader)
        return NULL;
    reader->path = text_copy(path, error);
    if (reader->path && ARRAY_RESERVE(reader->buffer, reader->capacity, 1, error)) {
        reader->buffer[0] = '\0';
        reader->stream = byte_stream_open(reader->path, error);
        if (reader->stream)
            return reader;
    }
    text_reader_close(&reader);
    return NULL;
}

void text_reader_close(struct text_reader **reader)
{
    if (!*reader)
        return;
    byte_stream_close(&(*reader)->stream);
    free((*reader)->buffer);
    free((*reader)->path);
    free(*reader);
    *reader = NULL;
}

static bool fill(struct text_reader *reader, struct error *error)
{
    reader->end -= reader->start;
    memmove(reader->buffer, reader->buffer + reader->start, reader->end);
    reader->start = 0;
    size_t got;
    if (!ARRAY_RESERVE(reader->buffer, reader->capacity, reader->end + CHUNK_BYTES + 1, error) ||
        !byte_stream_read(reader->stream, reader->buffer + reader->end, CHUNK_BYTES, &got, error))
        return false;
    reader->bytes_read += got;
    reader->ended = got < CHUNK_BYTES;
    reader->end += got;
    reader->buffer[reader->end] = '\0';
    return true;
}

/* Reads on until the next line, or the end of the file, is in the buffer at `start`. */
static bool find_line(struct text_reader *reader, size_t *length, struct error *error)
{
    for (;;) {
        if (reader->after_return && reader->start < reader->end) {
            reader->start += reader->buffer[reader->start] == '\n';
            reader->after_return = false;
        }
        *length = strcspn(reader->buffer + reader->start, "\r\n");
        size_t stop = reader->start + *length;
        if (*length > MOST_LINE_BYTES)
            return FAIL(error, "%s, line %zu: longer than the limit of 1 MiB", reader->path,
                        reader->line_number + 1);
        if (stop < reader->end && !reader->buffer[stop])
            return FAIL(
                error,
                "%s, line %zu: holds a zero byte, so the file is damaged or is not UTF-8 text "
                "(UTF-16, a workbook or an archive, say); save it as UTF-8, or convert UTF-16 with "
                "iconv -f UTF-16 -t UTF-8",
                reader->path, reader->line_number + 1);
        if (stop < reader->end || reader->ended)
            return true;
        if (!fill(reader, error))
            return false;
    }
}

enum read_result text_reader_next_unchecked(struct text_reader *reader, struct text_line *line,
                                            struct error *error)
{
    size_t length;
    if (!find_line(reader, &length, error))
        return READ_FAILED;
    if (reader->start == reader->end)
        return READ_END;
    char *text = reader->buffer + reader->start;
    *line = (struct text_line){text, length, reader->line_number + 1, text[length] != '\0'};
    reader->after_return = line->text[length] == '\r';
    reader->start += length + line->ended;
    line->text[length] = '\0';
    reader->line_number++;
    /* Files that were joined end to end have a mark on any line. */
    while (line->text[0] == BYTE_ORDER_MARK[0] && strncmp(line->text, BYTE_ORDER_MARK, 3) == 0) {
        line->text += 3;
        line->length -= 3;
    }
    if (line->length && line->text[line->length - 1] == '\x1a') /* DOS's end of file */
        line->text[--line->length] = '\0';
    return READ_OK;
}

enum read_result text_reader_next(struct text_reader *reader, struct text_line *line,
                                  struct error *error)
{
    enum read_result result = text_reader_next_unchecked(reader, line, error);
    if (result != READ_OK || text_is_utf8(line->text, line->length))
        return result;
    error_set(error, ERROR_FAILED,
              "%s, line %zu: is not UTF-8; save the file as UTF-8, or convert it with iconv -f "
              "ENCODING -t UTF-8, where ENCODING may be WINDOWS-1251 or WINDOWS-1252",
              reader->path, line->number);
    return READ_FAILED;
}

bool text_reader_seek(struct text_reader *reader, uint64_t place, struct error *error)
{
    if (!byte_stream_seek(reader->stream, place))
        return FAIL(error, "%s can be read only from its start", reader->path);
    reader->start = reader->end = 0;
    reader->buffer[0] = '\0';
    reader->ended = reader->after_return = false;
    return text_reader_next_unchecked(reader, &(struct text_line){0}, error) != READ_FAILED;
}

uint64_t text_reader_bytes_read(const struct text_reader *reader)
{
    return reader->bytes_read;
}

bool text_reader_each(const char *path, text_line_handler *handle, void *context,
                      struct error *error)
{
    struct text_reader *reader = text_reader_open(path, error);
    if (!reader)
        return false;
    struct text_line line;
    enum read_result result;
    while ((result = text_reader_next(reader, &line, error)) == READ_OK)
        if (!handle(context, &line, error)) {
            error_prefix(error, "%s:%zu", path, line.number);
            break;
        }
    text_reader_close(&reader);
    return result == READ_END;
}
