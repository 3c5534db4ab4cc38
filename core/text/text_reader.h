/* A UTF-8 file line by line, in bounded memory, whatever line ends it was saved with, and unpacked
 * if it is compressed. Every file that users type or save is read through it. */
#ifndef GEOTDOA_CORE_TEXT_READER_H
#define GEOTDOA_CORE_TEXT_READER_H

#include <stddef.h>
#include <stdint.h>

#include "core/base/error.h"

enum read_result { READ_FAILED, READ_END, READ_OK };

struct text_line {
    char *text; /* terminated, without its line end; the caller's to change until the next line */
    size_t length;
    size_t number; /* from 1 */
    bool ended;    /* only a file's last line can lack its line end */
};

struct text_reader *text_reader_open(const char *path, struct error *error);
enum read_result text_reader_next(struct text_reader *reader, struct text_line *line,
                                  struct error *error);
/* For a format that has another encoding: the line may hold any byte but zero. */
enum read_result text_reader_next_unchecked(struct text_reader *reader, struct text_line *line,
                                            struct error *error);
/* After a line: goes on with the line after the one that holds that byte. Lines' numbers are then
 * wrong. Fails for a packed file or a pipe. */
bool text_reader_seek(struct text_reader *reader, uint64_t place, struct error *error);
/* As saved, but unpacked. It runs somewhat ahead of the lines. */
uint64_t text_reader_bytes_read(const struct text_reader *reader);
void text_reader_close(struct text_reader **reader);

/* Hands over every line of the file. A handler's failure ends it, and gets "PATH:LINE: " before its
 * message. */
typedef bool text_line_handler(void *context, struct text_line *line, struct error *error);
bool text_reader_each(const char *path, text_line_handler *handle, void *context,
                      struct error *error);

#endif
