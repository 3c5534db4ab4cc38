/* Users' text, held as UTF-8. */
#ifndef GEOTDOA_CORE_TEXT_H
#define GEOTDOA_CORE_TEXT_H

#include <stddef.h>
#include <stdint.h>

#include "core/base/error.h"

/* A copy to free(). */
char *text_copy(const char *text, struct error *error);
/* Cuts spaces, tabs and no-break spaces from both ends, in place. */
char *text_trim(char *text);
/* `text` is terminated at `length`. */
bool text_is_utf8(const char *text, size_t length);
/* The same on every machine. */
uint64_t text_hash(const char *text);
/* Equal but for letter case, and for how accents are encoded. */
bool text_same_letters(const char *a, const char *b);

/* The most bytes that text_put_printable writes for one that it reads. */
enum { TEXT_ESCAPE_SIZE = 4 };
/* Writes `text` with control characters and bytes that are not UTF-8 spelt as \xNN. Returns the
 * end, and adds no terminator. */
char *text_put_printable(char *out, const char *text);

/* Finds which known name a wrong one was meant for: start with {.wrong = name}, offer each. */
struct nearest {
    const char *wrong;
    const char *name; /* the nearest so far; borrowed */
    size_t distance;
};

void nearest_offer(struct nearest *nearest, const char *name);

#endif
