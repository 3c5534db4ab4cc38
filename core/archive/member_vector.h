/* The usual lines of a member by vector instructions: integers of up to three digits. Whatever else
 * it meets it leaves to the plain parser, which alone says what is wrong. */
#ifndef GEOTDOA_CORE_ARCHIVE_MEMBER_VECTOR_H
#define GEOTDOA_CORE_ARCHIVE_MEMBER_VECTOR_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __x86_64__
#define MEMBER_HAS_VECTORS 1
#else
#define MEMBER_HAS_VECTORS 0 /* and the functions below do not exist */
#endif

enum { MEMBER_VECTOR_SLACK = 32 }; /* spare items in each array of numbers */

/* For each choice among eight 16-bit lanes, the shuffle that moves the chosen ones to the front. */
struct member_vector_table {
    uint16_t shuffles[256][8];
    uint8_t low_bytes[256][8]; /* the same for their low bytes alone */
    bool compresses;           /* AVX-512 does that with no table */
};

struct member_numbers {
    int16_t *wide;
    int8_t *narrow;
    bool all_narrow; /* whether `narrow` holds the numbers; if not, `wide` does */
};

/* False if this processor lacks the instructions, within vectors of `most_bits`. */
bool member_vector_prepare(struct member_vector_table *table, unsigned most_bits);
/* After a successful member_vector_prepare: true if the lines are `count` such numbers, `columns`
 * (1 or 2) to each. Three bytes that end in a line feed stand before the text, and 33 spaces after
 * it. */
bool member_vector_read(const struct member_vector_table *table, const char *text, const char *end,
                        size_t columns, size_t count, struct member_numbers *numbers);

#endif
