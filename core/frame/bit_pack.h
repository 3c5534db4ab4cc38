/* Bytes of a narrow range in fewer bits each, with a list of those outside the range. Unpacking is
 * a few vector shifts, many times quicker than an entropy code. */
#ifndef GEOTDOA_CORE_BIT_PACK_H
#define GEOTDOA_CORE_BIT_PACK_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum { BIT_PACK_GROUP = 128 };

struct bit_plan {
    unsigned width; /* 0 to 7 bits */
    uint8_t base;   /* the range starts here, and may wrap round */
    size_t size;    /* of the packed bytes */
};

/* The plan that packs smallest. `count` is below 2^24. */
struct bit_plan bit_pack_plan(const uint8_t *values, size_t count);
void bit_pack(const uint8_t *values, size_t count, struct bit_plan plan, uint8_t *packed);
/* `values` has room for count + BIT_PACK_GROUP. False if `packed` is malformed. */
bool bit_unpack(const uint8_t *packed, size_t size, uint8_t *values, size_t count);

#endif
