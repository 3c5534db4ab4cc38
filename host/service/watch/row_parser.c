#include "host/service/watch/row_parser.h"

#include <stdlib.h>
#include <string.h>

#include "core/base/array.h"
#include "core/text/number.h"

enum column { TIME, STATION, REFERENCE, TDOA, Q, RHO, DELAY, FLAGS, COLUMNS };

struct cell {
    const char *text;
    size_t size;
};

struct name {
    struct cell cell;
    size_t station;
};

struct row_parser {
    char time[UTC_TEXT_SIZE]; /* of the row before */
    int64_t time_s;
    size_t count;
    struct name names[LIMIT_STATIONS]; /* sorted */
};

static int compare_names(const void *left, const void *right)
{
    const struct cell *a = left;
    const struct cell *b = right;
    if (a->size != b->size)
        return a->size < b->size ? -1 : 1;
    return memcmp(a->text, b->text, a->size);
}

struct row_parser *row_parser_create(const struct network *network, struct error *error)
{
    struct row_parser *parser = array_create(1, sizeof *parser, error);
    if (!parser)
        return NULL;
    parser->count = network->station_count;
    for (size_t i = 0; i < parser->count; i++) {
        const char *cell = network->stations[i].cell;
        parser->names[i] = (struct name){{cell, strlen(cell)}, i};
    }
    qsort(parser->names, parser->count, sizeof *parser->names, compare_names);
    return parser;
}

void row_parser_destroy(struct row_parser **parser)
{
    free(*parser);
    *parser = NULL;
}

/* Quotes stay in the cells, as they are in the stations'. */
static bool split(const char *at, const char *end, struct cell cells[COLUMNS])
{
    for (size_t column = 0; column < COLUMNS; column++) {
        const char *start = at;
        for (bool quoted = false; at < end && (quoted || *at != ','); at++)
            quoted ^= *at == '"';
        if (at == end)
            return false;
        cells[column] = (struct cell){start, (size_t)(at++ - start)};
    }
    return true;
}

static bool terminate(struct cell cell, char *text, size_t size)
{
    if (cell.size == 0 || cell.size >= size)
        return false;
    memcpy(text, cell.text, cell.size);
    text[cell.size] = '\0';
    return true;
}

static bool read_number(struct cell cell, double *value)
{
    char text[NUMBER_TEXT_SIZE];
    return terminate(cell, text, sizeof text) && number_parse(text, value);
}

static bool read_time(struct row_parser *parser, struct cell cell, int64_t *time_s)
{
    char text[UTC_TEXT_SIZE];
    if (!terminate(cell, text, sizeof text))
        return false;
    if (strcmp(text, parser->time) != 0) {
        struct utc time;
        if (!utc_parse(text, &time, NULL))
            return false;
        memcpy(parser->time, text, cell.size + 1);
        parser->time_s = (int64_t)time.day * UTC_DAY_S + (int64_t)time.second;
    }
    *time_s = parser->time_s;
    return true;
}

static bool read_station(const struct row_parser *parser, struct cell cell, size_t *station)
{
    const struct name *name =
        bsearch(&cell, parser->names, parser->count, sizeof *name, compare_names);
    if (name)
        *station = name->station;
    return name;
}

static bool read_row(struct row_parser *parser, const char *at, const char *end,
                     struct watched_row *row)
{
    struct cell cells[COLUMNS];
    double flags = 0;
    if (!split(at, end, cells) || !read_time(parser, cells[TIME], &row->time_s) ||
        !read_station(parser, cells[STATION], &row->station) ||
        !read_station(parser, cells[REFERENCE], &row->reference) ||
        !read_number(cells[TDOA], &row->tdoa_ns) || !read_number(cells[Q], &row->q) ||
        !read_number(cells[FLAGS], &flags) || flags < 0 || flags > UINT16_MAX)
        return false;
    row->flags = (unsigned)flags;
    return row->reference < row->station;
}

bool row_parser_next(struct row_parser *parser, const char **at, const char *end,
                     struct watched_row *row)
{
    while (*at != end) {
        const char *start = *at;
        const char *stop = memchr(start, '\n', (size_t)(end - start));
        *at = stop ? stop + 1 : end;
        if (stop && read_row(parser, start, stop, row))
            return true;
    }
    return false;
}
