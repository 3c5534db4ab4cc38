#include "core/text/text.h"

#include <stdint.h>
#include <string.h>

#include "core/base/size.h"
#include <uchar.h>

#include "core/base/array.h"

#define NO_BREAK_SPACE "\u00a0"

char *text_copy(const char *text, struct error *error)
{
    char *copy = strdup(text);
    if (!copy)
        error_set_memory(error);
    return copy;
}

static size_t blank_length(const char *text)
{
    if (*text == ' ' || *text == '\t')
        return 1;
    return text[0] == NO_BREAK_SPACE[0] && text[1] == NO_BREAK_SPACE[1] ? 2 : 0;
}

char *text_trim(char *text)
{
    while (blank_length(text))
        text += blank_length(text);
    size_t length = strlen(text);
    for (;;) {
        if (length >= 1 && blank_length(text + length - 1) == 1)
            length -= 1;
        else if (length >= 2 && blank_length(text + length - 2) == 2)
            length -= 2;
        else
            break;
    }
    text[length] = '\0';
    return text;
}

/* The length of the character that starts a terminated text, or 0 if it is not UTF-8. */
static size_t decode(const char *text, uint32_t *code)
{
    static const uint32_t least[] = {0, 0, 0x80, 0x800, 0x10000};
    const unsigned char *bytes = (const unsigned char *)text;
    *code = bytes[0];
    if (*code < 0x80)
        return 1;
    if (*code < 0xc0 || *code > 0xf4)
        return 0;
    size_t length = *code < 0xe0 ? 2 : *code < 0xf0 ? 3 : 4;
    *code &= 0x7fU >> length;
    for (size_t i = 1; i < length; i++) {
        if ((bytes[i] & 0xc0) != 0x80)
            return 0;
        *code = *code << 6 | (bytes[i] & 0x3fU);
    }
    bool surrogate = *code >= 0xd800 && *code <= 0xdfff;
    return *code >= least[length] && *code <= 0x10ffff && !surrogate ? length : 0;
}

bool text_is_utf8(const char *text, size_t length)
{
    size_t at = 0;
    for (uint64_t word; at + sizeof word <= length; at += sizeof word) {
        memcpy(&word, text + at, sizeof word);
        if (word & UINT64_C(0x8080808080808080))
            break;
    }
    while (at < length) {
        uint32_t code;
        size_t step = decode(text + at, &code);
        if (!step)
            return false;
        at += step;
    }
    return true;
}

/* FNV-1a. */
uint64_t text_hash(const char *text)
{
    uint64_t hash = UINT64_C(0xcbf29ce484222325);
    for (; *text; text++)
        hash = (hash ^ (unsigned char)*text) * UINT64_C(0x100000001b3);
    return hash;
}

static uint32_t take_small_letter(const char **at)
{
    uint32_t code;
    size_t length = decode(*at, &code);
    if (!length)
        return 0x110000U + (unsigned char)*(*at)++;
    *at += length;
    if ((code >= 'A' && code <= 'Z') || (code >= 0xc0 && code <= 0xde && code != 0xd7) ||
        (code >= 0x410 && code <= 0x42f))
        return code + 0x20;
    if (code >= 0x400 && code <= 0x40f)
        return code + 0x50;
    return code == 0x490 ? 0x491 : code;
}

/* macOS writes an accent after its letter, as a character of its own. */
static uint32_t take_lower_case(const char **at)
{
    static const struct {
        const char *accent;
        const char32_t *plain, *accented;
    } accents[] = {
        {"\u0300", U"aeiou", U"àèìòù"}, {"\u0301", U"aeiouy", U"áéíóúý"},
        {"\u0302", U"aeiou", U"âêîôû"}, {"\u0303", U"ano", U"ãñõ"},
        {"\u0306", U"иу", U"йў"},       {"\u0308", U"aeiouy\u0435\u0456", U"äëïöüÿ\u0451\u0457"},
        {"\u030a", U"a", U"å"},         {"\u0327", U"c", U"ç"}};
    uint32_t code = take_small_letter(at);
    for (size_t i = 0; i < ARRAY_LENGTH(accents) && **at == accents[i].accent[0]; i++)
        for (size_t k = 0; (*at)[1] == accents[i].accent[1] && accents[i].plain[k]; k++)
            if (accents[i].plain[k] == code) {
                *at += 2;
                return accents[i].accented[k];
            }
    return code;
}

bool text_same_letters(const char *a, const char *b)
{
    while (*a && *b)
        if (take_lower_case(&a) != take_lower_case(&b))
            return false;
    return !*a && !*b;
}

char *text_put_printable(char *out, const char *text)
{
    while (*text) {
        uint32_t code;
        size_t length = decode(text, &code);
        if (length && code >= 0x20 && (code < 0x7f || code >= 0xa0)) {
            out = mempcpy(out, text, length);
            text += length;
            continue;
        }
        unsigned char byte = (unsigned char)*text++;
        *out++ = '\\';
        *out++ = 'x';
        *out++ = "0123456789abcdef"[byte >> 4];
        *out++ = "0123456789abcdef"[byte & 15];
    }
    return out;
}

enum { MOST_COMPARED = 48 };

static size_t lower_case_codes(const char *text, uint32_t codes[MOST_COMPARED])
{
    size_t count = 0;
    while (*text && count < MOST_COMPARED)
        codes[count++] = take_lower_case(&text);
    return count;
}

/* Edits that turn one text into the other; swapping two neighbours is one edit. */
static size_t edit_distance(const char *first, const char *second)
{
    uint32_t a[MOST_COMPARED];
    uint32_t b[MOST_COMPARED];
    size_t rows = lower_case_codes(first, a);
    size_t columns = lower_case_codes(second, b);
    size_t cost[MOST_COMPARED + 1][MOST_COMPARED + 1] = {{0}};
    for (size_t i = 0; i <= rows; i++) {
        for (size_t j = 0; j <= columns; j++) {
            if (i == 0 || j == 0) {
                cost[i][j] = i + j;
                continue;
            }
            cost[i][j] = size_min(size_min(cost[i - 1][j], cost[i][j - 1]) + 1,
                                  cost[i - 1][j - 1] + (a[i - 1] != b[j - 1]));
            if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1])
                cost[i][j] = size_min(cost[i][j], cost[i - 2][j - 2] + 1);
        }
    }
    return cost[rows][columns];
}

void nearest_offer(struct nearest *nearest, const char *name)
{
    size_t distance = edit_distance(nearest->wrong, name);
    /* A name cut short, such as lat for latitude_deg, is as near as one slip. */
    if (strlen(nearest->wrong) >= 3 && strcasestr(name, nearest->wrong) == name)
        distance = size_min(distance, 1);
    if (!nearest->name || distance < nearest->distance) {
        nearest->name = name;
        nearest->distance = distance;
    }
}
