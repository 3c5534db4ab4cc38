#include "core/archive/member.h"

#include <float.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "core/archive/member_vector.h"
#include "core/base/array.h"
#include "core/base/limits.h"
#include "core/frame/record.h"
#include "core/text/number.h"

enum { MAX_FIELDS = 64, FIELD_SIZE = 128, QUICK_DIGITS = 9 };

struct member_parser {
    bool vectors;
    struct member_vector_table table;
    char header[RECORD_TEXT_BYTES];
    size_t header_length;
    float *reals;
    int16_t *wide;
    int8_t *narrow;
    size_t real_capacity, wide_capacity, narrow_capacity;
};

struct slice {
    const char *start, *end;
};

/* The lines that are left, each of which ends in a line feed. */
struct lines {
    const char *at, *end;
    size_t number; /* of the last one taken */
};

struct fields {
    struct slice items[MAX_FIELDS];
    size_t count;
};

struct member_parser *member_parser_create(unsigned vector_bits, struct error *error)
{
    struct member_parser *parser = array_create(1, sizeof *parser, error);
    if (parser)
        parser->vectors = MEMBER_HAS_VECTORS && member_vector_prepare(&parser->table, vector_bits);
    return parser;
}

void member_parser_destroy(struct member_parser **parser)
{
    if (!*parser)
        return;
    free((*parser)->reals);
    free((*parser)->wide);
    free((*parser)->narrow);
    free(*parser);
    *parser = NULL;
}

static bool is_padding(char c)
{
    return c == ' ' || c == '\r' || c == '\t';
}

static struct slice trim(struct slice slice)
{
    while (slice.start < slice.end && is_padding(*slice.start))
        slice.start++;
    while (slice.start < slice.end && is_padding(slice.end[-1]))
        slice.end--;
    return slice;
}

/* NaN unless it is a finite number. A comma may stand for the point, as Windows writes it in much
 * of Europe. */
static double number_of(struct slice slice)
{
    char text[FIELD_SIZE];
    size_t length = (size_t)(slice.end - slice.start);
    if (length >= sizeof text)
        return NAN;
    for (size_t n = 0; n < length; n++)
        text[n] = (char)(slice.start[n] == ',' ? '.' : slice.start[n] ? slice.start[n] : '?');
    text[length] = '\0';
    double value;
    return number_parse(text, &value) ? value : NAN;
}

/* An empty line at the end of the text. */
static struct slice take_line(struct lines *lines)
{
    const char *start = lines->at;
    const char *end = memchr(start, '\n', (size_t)(lines->end - start));
    lines->at = end ? end + 1 : lines->end;
    lines->number++;
    return trim((struct slice){start, end ? end : start});
}

static void split_words(struct slice line, struct fields *words)
{
    for (words->count = 0; line.start < line.end && words->count < MAX_FIELDS; line = trim(line)) {
        const char *start = line.start;
        while (line.start < line.end && !is_padding(*line.start))
            line.start++;
        words->items[words->count++] = (struct slice){start, line.start};
    }
}

/* Fields are counted from the end of the line, so the last comes first. */
static void split_title(struct slice line, struct fields *fields)
{
    for (fields->count = 0; fields->count < MAX_FIELDS;) {
        const char *bar = memrchr(line.start, '_', (size_t)(line.end - line.start));
        fields->items[fields->count++] = trim((struct slice){bar ? bar + 1 : line.start, line.end});
        if (!bar)
            return;
        line.end = bar;
    }
}

static bool keep_header_line(struct member_parser *parser, struct slice line, struct error *error)
{
    size_t length = (size_t)(line.end - line.start), at = parser->header_length;
    if (at + length + 1 > sizeof parser->header || memchr(line.start, 0, length))
        return FAIL(error, "not a frame: the header is not a few lines of text");
    if (at > 0)
        parser->header[at - 1] = '\n';
    *(char *)mempcpy(parser->header + at, line.start, length) = '\0';
    parser->header_length += length + 1;
    return true;
}

static bool read_title(struct slice line, struct frame *frame, struct error *error)
{
    struct fields fields;
    split_title(line, &fields);
    double offset_us = number_of(fields.items[0]);
    if (fields.count < 2 || !(fabs(offset_us) <= 1e6))
        return FAIL(error, "line 1 does not end with a PPS offset in microseconds");
    frame->start_s = offset_us * 1e-6;
    if (fields.count >= 4)
        frame->satellites = number_of(fields.items[3]);
    if (fields.count >= 8) {
        const struct slice *instrument = &fields.items[fields.count - 1];
        struct geodetic place = {number_of(instrument[-1]), number_of(instrument[-2]),
                                 number_of(instrument[-3])};
        if (fabs(place.latitude_deg) <= 90 && fabs(place.longitude_deg) <= 360)
            frame->gps = place;
    }
    return true;
}

static bool set_sampling(struct slice count_text, struct slice rate_text, size_t line,
                         struct frame *frame, struct error *error)
{
    double count = number_of(count_text);
    if (!(count >= 1) || count != floor(count))
        return FAIL(error, "line %zu does not begin with the number of samples", line);
    if (count > LIMIT_FRAME_SAMPLES)
        return FAIL(error, "line %zu gives %.10g samples, over the limit of %d", line, count,
                    LIMIT_FRAME_SAMPLES);
    frame->count = (uint32_t)count;
    frame->rate_hz = frame->nominal_rate_hz = number_of(rate_text);
    return frame->rate_hz > 0 || FAIL(error, "line %zu has no positive sample rate", line);
}

static bool read_header(struct member_parser *parser, struct lines *lines, struct frame *frame,
                        struct error *error)
{
    struct slice title = take_line(lines), second = take_line(lines);
    parser->header_length = 0;
    frame->header = parser->header;
    if (!keep_header_line(parser, title, error) || !keep_header_line(parser, second, error) ||
        !read_title(title, frame, error))
        return false;

    struct lines ahead = *lines;
    struct slice third = take_line(&ahead);
    struct fields words;
    split_words(third, &words);
    if (words.count < 3) {
        frame->kind = FRAME_DETECTED;
        split_words(second, &words);
        if (words.count != 5)
            return FAIL(error, "line 2 is not \"samples rate mean sd step\"");
        frame->scale = number_of(words.items[4]);
        return set_sampling(words.items[0], words.items[1], 2, frame, error) &&
               (frame->scale > 0 || FAIL(error, "line 2 has no positive step"));
    }
    frame->kind = FRAME_IQ;
    frame->scale = 1;
    struct slice fourth = take_line(&ahead);
    *lines = ahead;
    return keep_header_line(parser, third, error) && keep_header_line(parser, fourth, error) &&
           set_sampling(words.items[0], words.items[words.count - 1], 3, frame, error) &&
           (number_of(fourth) == frame->count ||
            FAIL(error, "line 4 does not repeat the number of samples"));
}

/* Reads the word at `*text`, which a line feed follows somewhere, and moves past it. */
static double take_number(const char **text)
{
    const char *start = *text, *digits = start + (*start == '-'), *at = digits;
    int value = 0;
    for (; *at >= '0' && *at <= '9' && at - digits < QUICK_DIGITS; at++)
        value = 10 * value + (*at - '0');
    const char *end = at;
    while (*end != '\n' && !is_padding(*end))
        end++;
    *text = end;
    if (end == at && at > digits)
        return *start == '-' ? -value : value;
    return number_of((struct slice){start, end});
}

static bool read_samples(struct lines lines, size_t columns, size_t rows, float *out,
                         struct error *error)
{
    size_t found = 0;
    for (const char *at = lines.at; at < lines.end; at++) {
        size_t column = 0;
        lines.number++;
        while (*at != '\n') {
            if (is_padding(*at)) {
                at++;
                continue;
            }
            double value = take_number(&at);
            if (!(fabs(value) <= FLT_MAX))
                return FAIL(error, "line %zu holds something that is not a finite number",
                            lines.number);
            if (found < rows && column < columns)
                out[found * columns + column] = (float)value + 0.0F; /* no negative zero */
            column++;
        }
        if (column != 0 && column != columns)
            return FAIL(error, "line %zu should have %s", lines.number,
                        columns == 1 ? "one number" : "two numbers, I and Q");
        found += column != 0;
    }
    return found == rows ||
           FAIL(error, "wrong count of lines: %zu samples, but the header gives %zu", found, rows);
}

/* The narrowest type that holds parser->reals. */
static enum sample_type narrow_reals(struct member_parser *parser, size_t count)
{
    bool small = true;
    for (size_t n = 0; n < count; n++) {
        float value = parser->reals[n];
        if (value < INT16_MIN || value > INT16_MAX || value != (float)(int16_t)value)
            return SAMPLE_F32;
        parser->wide[n] = (int16_t)value;
        parser->narrow[n] = (int8_t)parser->wide[n];
        small &= parser->narrow[n] == parser->wide[n];
    }
    return small ? SAMPLE_I8 : SAMPLE_I16;
}

static struct lines find_lines(char *text, size_t size)
{
    /* DOS marked the end of a text with 0x1a. */
    while (size > 0 && (is_padding(text[size - 1]) || text[size - 1] == '\n' ||
                        text[size - 1] == '\x1a' || text[size - 1] == '\0'))
        size--;
    memset(text + size, ' ', MEMBER_SLACK_BYTES);
    text[size++] = '\n';
    size_t mark = memcmp(text, "\xef\xbb\xbf", 3) == 0 ? 3 : 0;
    return (struct lines){text + mark, text + size, 0};
}

enum verdict member_parse(struct member_parser *parser, char *text, size_t size,
                          struct frame *frame, struct error *error)
{
    struct lines lines = find_lines(text, size);
    if (!read_header(parser, &lines, frame, error))
        return VERDICT_DAMAGED;
    size_t columns = frame->kind == FRAME_IQ ? 2 : 1, count = columns * frame->count;
    size_t room = count + MEMBER_VECTOR_SLACK;
    if (!ARRAY_RESERVE(parser->wide, parser->wide_capacity, room, error) ||
        !ARRAY_RESERVE(parser->narrow, parser->narrow_capacity, room, error))
        return VERDICT_FAILED;

    struct member_numbers numbers = {.wide = parser->wide, .narrow = parser->narrow};
    if (MEMBER_HAS_VECTORS && parser->vectors &&
        member_vector_read(&parser->table, lines.at, lines.end, columns, count, &numbers)) {
        frame->type = numbers.all_narrow ? SAMPLE_I8 : SAMPLE_I16;
    } else {
        if (!ARRAY_RESERVE(parser->reals, parser->real_capacity, count, error))
            return VERDICT_FAILED;
        if (!read_samples(lines, columns, frame->count, parser->reals, error))
            return VERDICT_DAMAGED;
        frame->type = narrow_reals(parser, count);
    }
    const void *samples[] = {parser->narrow, parser->wide, parser->reals};
    frame->samples = samples[frame->type];
    return VERDICT_SOUND;
}
