#include "core/text/text.h"

#include <stdlib.h>
#include <string.h>
#include <utf8proc.h>

#include "core/base/size.h"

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
static size_t decode(const char *text, int32_t *code)
{
    utf8proc_ssize_t length =
        utf8proc_iterate((const uint8_t *)text, (utf8proc_ssize_t)strnlen(text, 4), code);
    return length > 0 ? (size_t)length : 0;
}

bool text_is_utf8(const char *text, size_t length)
{
    /* Most lines are ASCII throughout. */
    uint64_t bits = 0, word;
    for (size_t at = 0; length >= sizeof word && at < length; at += sizeof word) {
        memcpy(&word, text + size_min(at, length - sizeof word), sizeof word);
        bits |= word;
    }
    return (length >= sizeof word && !(bits & UINT64_C(0x8080808080808080))) ||
           utf8proc_decompose((const uint8_t *)text, (utf8proc_ssize_t)length, NULL, 0, 0) >= 0;
}

/* FNV-1a. */
uint64_t text_hash(const char *text)
{
    uint64_t hash = UINT64_C(0xcbf29ce484222325);
    for (; *text; text++)
        hash = (hash ^ (unsigned char)*text) * UINT64_C(0x100000001b3);
    return hash;
}

/* In one case, with each accent after its letter, to free(). NULL if it is not UTF-8. */
static char *folded(const char *text)
{
    uint8_t *result = NULL;
    utf8proc_map((const uint8_t *)text, 0, &result,
                 UTF8PROC_NULLTERM | UTF8PROC_DECOMPOSE | UTF8PROC_CASEFOLD);
    return (char *)result;
}

bool text_same_letters(const char *a, const char *b)
{
    /* A table's every row may ask this of every station, so ASCII takes no memory. */
    for (; !((*a | *b) & 0x80); a++, b++)
        if (!*a || (*a != *b && utf8proc_tolower(*a) != utf8proc_tolower(*b)))
            return *a == *b;
    char *first = folded(a), *second = folded(b);
    bool same = first && second ? strcmp(first, second) == 0 : strcmp(a, b) == 0;
    free(first);
    free(second);
    return same;
}

char *text_put_printable(char *out, const char *text)
{
    while (*text) {
        int32_t code;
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

static size_t lower_case_codes(const char *text, int32_t codes[MOST_COMPARED])
{
    size_t count = 0;
    for (; *text && count < MOST_COMPARED; count++) {
        size_t length = decode(text, &codes[count]);
        codes[count] = length ? utf8proc_tolower(codes[count]) : -1;
        text += length ? length : 1;
    }
    return count;
}

/* Edits that turn one text into the other; swapping two neighbours is one edit. */
static size_t edit_distance(const char *first, const char *second)
{
    int32_t a[MOST_COMPARED];
    int32_t b[MOST_COMPARED];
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
