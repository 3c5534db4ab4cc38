#include "core/text/typed_number.h"

#include <string.h>

#include "core/base/array.h"
#include "core/text/number.h"

#define DIGITS "0123456789"
#define MINUS_SIGN "\u2212"

static size_t group_mark_length(const char *text, char decimal_mark)
{
    const char *const marks[] = {decimal_mark == '.' ? "," : ".", " ", "\u00a0", "\u202f"};
    for (size_t i = 0; i < ARRAY_LENGTH(marks); i++)
        if (strncmp(text, marks[i], strlen(marks[i])) == 0)
            return strlen(marks[i]);
    return 0;
}

bool typed_number_parse(const char *text, char mark, double *value)
{
    char plain[128];
    char *out = plain;
    text += strspn(text, " \t");
    if (strlen(text) >= sizeof plain)
        return mark == '.' && number_parse(text, value);
    if (strncmp(text, MINUS_SIGN, strlen(MINUS_SIGN)) == 0) {
        *out++ = '-';
        text += strlen(MINUS_SIGN);
    } else if (*text == '-' || *text == '+') {
        *out++ = *text++;
    }

    size_t leading = strspn(text, DIGITS);
    bool may_group = leading >= 1 && leading <= 3 && *text != '0';
    out = mempcpy(out, text, leading);
    text += leading;
    while (may_group) {
        size_t length = group_mark_length(text, mark);
        if (!length || strspn(text + length, DIGITS) != 3)
            break;
        out = mempcpy(out, text + length, 3);
        text += length + 3;
    }
    if (*text == mark) {
        *out++ = '.';
        text++;
    }
    size_t rest = strspn(text, DIGITS "eE+-");
    *(char *)mempcpy(out, text, rest) = '\0';
    text += rest;
    return !text[strspn(text, " \t")] && number_parse(plain, value);
}
