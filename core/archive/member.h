/* The text of one of the original's frames, detected or raw I/Q. */
#ifndef GEOTDOA_CORE_ARCHIVE_MEMBER_H
#define GEOTDOA_CORE_ARCHIVE_MEMBER_H

#include "core/frame/frame.h"
#include "core/frame/verdict.h"

enum { MEMBER_SLACK_BYTES = 64 };

/* One thread's buffers. Its vectors have at most 0, 256 or 512 bits; the answers are the same. */
struct member_parser *member_parser_create(unsigned vector_bits, struct error *error);
void member_parser_destroy(struct member_parser **parser);

/* Fills what the text says of `frame`, borrowed from the parser. The text is changed, and so are
 * the MEMBER_SLACK_BYTES after it. */
enum verdict member_parse(struct member_parser *parser, char *text, size_t size,
                          struct frame *frame, struct error *error);

#endif
