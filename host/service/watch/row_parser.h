/* Reads back the rows that the correlator has just written. */
#ifndef GEOTDOA_HOST_WATCH_ROW_PARSER_H
#define GEOTDOA_HOST_WATCH_ROW_PARSER_H

#include "host/service/watch/judge.h"

/* `network` is borrowed. */
struct row_parser *row_parser_create(const struct network *network, struct error *error);
void row_parser_destroy(struct row_parser **parser);

/* Reads the next row from `*at`, and moves that on; false at `end`. It passes over lines that are
 * no rows of the network, such as those of a station that has just left it. */
bool row_parser_next(struct row_parser *parser, const char **at, const char *end,
                     struct watched_row *row);

#endif
