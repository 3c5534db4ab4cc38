#include "core/text/text_reader.h"

#include <errno.h>
#include <iconv.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include "core/base/array.h"
#include "core/text/byte_stream.h"
#include "core/text/text.h"

enum { CHUNK_BYTES = 1 << 16, MOST_LINE_BYTES = 1 << 20, MOST_UTF8_PER_BYTE = 3 };

#define BYTE_ORDER_MARK "\ufeff"

enum encoding { UTF_8, UTF_16LE, UTF_16BE, UTF_32LE, UTF_32BE, CP1251, CP1252, ENCODINGS };

static const char *const encoding_names[ENCODINGS] = {
    "UTF-8", "UTF-16LE", "UTF-16BE", "UTF-32LE", "UTF-32BE", "WINDOWS-1251", "WINDOWS-1252"};

struct text_reader {
    char *path;
    struct byte_stream *stream;
    bool started, ended;
    bool after_return;      /* the last line ended with CR, so an LF belongs to it */
    enum encoding encoding; /* UTF_8 stands for any of the 8-bit ones: those are told by line */
    iconv_t converters[ENCODINGS]; /* NULL until needed */
    size_t line_number;
    uint64_t bytes_read;
    char *buffer; /* unread from `start` to `end`, where it is terminated */
    size_t start, end, capacity;
    char *recoded;
    size_t recoded_capacity;
    size_t raw_size;
    char raw[CHUNK_BYTES];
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
    for (size_t i = 0; i < ENCODINGS; i++)
        if ((*reader)->converters[i])
            iconv_close((*reader)->converters[i]);
    byte_stream_close(&(*reader)->stream);
    free((*reader)->recoded);
    free((*reader)->buffer);
    free((*reader)->path);
    free(*reader);
    *reader = NULL;
}

/* Without a byte-order mark, UTF-16 shows by the zero half of every ASCII character. */
static enum encoding encoding_of_file(const char *bytes, size_t size)
{
    if (size >= 4 && memcmp(bytes, "\xff\xfe\0\0", 4) == 0)
        return UTF_32LE;
    if (size >= 4 && memcmp(bytes, "\0\0\xfe\xff", 4) == 0)
        return UTF_32BE;
    if (size >= 2 && memcmp(bytes, "\xff\xfe", 2) == 0)
        return UTF_16LE;
    if (size >= 2 && memcmp(bytes, "\xfe\xff", 2) == 0)
        return UTF_16BE;
    size_t zeros[2] = {0};
    size = size < 512 ? size : 512;
    for (size_t i = 0; i < size; i++)
        zeros[i % 2] += bytes[i] == 0;
    if (zeros[1] > size / 8 && zeros[0] == 0)
        return UTF_16LE;
    return zeros[0] > size / 8 && zeros[1] == 0 ? UTF_16BE : UTF_8;
}

static bool is_ascii_letter(char character)
{
    return (character | 0x20) >= 'a' && (character | 0x20) <= 'z';
}

/* Cyrillic letters stand next to each other; accented Latin ones stand among ASCII letters. */
static enum encoding code_page_of_line(const char *text)
{
    size_t together = 0;
    size_t mixed = 0;
    for (; text[0] && text[1]; text++) {
        bool first = (unsigned char)text[0] >= 0xc0;
        bool second = (unsigned char)text[1] >= 0xc0;
        together += first && second;
        mixed += (first && is_ascii_letter(text[1])) || (second && is_ascii_letter(text[0]));
    }
    return mixed > 2 * together ? CP1252 : CP1251;
}

/* Moves `*out` on, and leaves in `*size` the bytes of a last, unfinished character. */
static bool convert(struct text_reader *reader, enum encoding from, char *in, size_t *size,
                    char **out, struct error *error)
{
    if (!reader->converters[from]) {
        iconv_t converter = iconv_open("UTF-8", encoding_names[from]);
        if ((intptr_t)converter == -1)
            return FAIL_SYSTEM(error, "%s: cannot convert %s", reader->path, encoding_names[from]);
        reader->converters[from] = converter;
    }
    size_t room = *size * MOST_UTF8_PER_BYTE;
    if (iconv(reader->converters[from], &in, size, out, &room) == (size_t)-1 && errno != EINVAL)
        return FAIL(error, "%s, at or after line %zu: not valid %s text; save it as UTF-8",
                    reader->path, reader->line_number + 1, encoding_names[from]);
    return true;
}

static bool fill(struct text_reader *reader, struct error *error)
{
    reader->end -= reader->start;
    memmove(reader->buffer, reader->buffer + reader->start, reader->end);
    reader->start = 0;
    size_t wanted = sizeof reader->raw - reader->raw_size;
    size_t got;
    if (!byte_stream_read(reader->stream, reader->raw + reader->raw_size, wanted, &got, error))
        return false;
    reader->bytes_read += got;
    reader->ended = got < wanted;
    size_t size = reader->raw_size + got;
    if (!reader->started)
        reader->encoding = encoding_of_file(reader->raw, size);
    reader->started = true;
    if (!ARRAY_RESERVE(reader->buffer, reader->capacity,
                       reader->end + size * MOST_UTF8_PER_BYTE + 1, error))
        return false;

    char *out = reader->buffer + reader->end;
    if (reader->encoding == UTF_8) {
        out = mempcpy(out, reader->raw, size);
    } else {
        reader->raw_size = size;
        if (!convert(reader, reader->encoding, reader->raw, &reader->raw_size, &out, error))
            return false;
        memmove(reader->raw, reader->raw + size - reader->raw_size, reader->raw_size);
        if (reader->ended && reader->raw_size)
            return FAIL(error, "%s ends in the middle of a %s character", reader->path,
                        encoding_names[reader->encoding]);
    }
    *out = '\0';
    reader->end = (size_t)(out - reader->buffer);
    return true;
}

static bool make_utf8(struct text_reader *reader, struct text_line *line, struct error *error)
{
    /* Files that were joined end to end have a mark on any line. */
    while (line->text[0] == BYTE_ORDER_MARK[0] && strncmp(line->text, BYTE_ORDER_MARK, 3) == 0) {
        line->text += 3;
        line->length -= 3;
    }
    if (line->length && line->text[line->length - 1] == '\x1a') /* DOS's end of file */
        line->text[--line->length] = '\0';
    if (text_is_utf8(line->text, line->length))
        return true;
    if (!ARRAY_RESERVE(reader->recoded, reader->recoded_capacity,
                       line->length * MOST_UTF8_PER_BYTE + 1, error))
        return false;
    char *out = reader->recoded;
    if (!convert(reader, code_page_of_line(line->text), line->text, &line->length, &out, error))
        return false;
    *out = '\0';
    line->text = reader->recoded;
    line->length = (size_t)(out - reader->recoded);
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
            return FAIL(error,
                        "%s, line %zu: holds a zero byte, so the file is damaged or is not text "
                        "(a workbook or an archive, say)",
                        reader->path, reader->line_number + 1);
        if (stop < reader->end || reader->ended)
            return true;
        if (!fill(reader, error))
            return false;
    }
}

enum read_result text_reader_next(struct text_reader *reader, struct text_line *line,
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
    if (!make_utf8(reader, line, error))
        return READ_FAILED;
    reader->line_number++;
    return READ_OK;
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
