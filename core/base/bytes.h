/* Little-endian numbers at any alignment. */
#ifndef GEOTDOA_CORE_BASE_BYTES_H
#define GEOTDOA_CORE_BASE_BYTES_H

#include <stdint.h>
#include <string.h>

/* Arrays of samples go between files and memory without conversion. */
_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "a little-endian machine is needed");

static inline uint16_t bytes_u16(const uint8_t *at)
{
    uint16_t value;
    memcpy(&value, at, sizeof value);
    return value;
}

static inline uint32_t bytes_u32(const uint8_t *at)
{
    uint32_t value;
    memcpy(&value, at, sizeof value);
    return value;
}

static inline uint64_t bytes_u64(const uint8_t *at)
{
    uint64_t value;
    memcpy(&value, at, sizeof value);
    return value;
}

static inline double bytes_f64(const uint8_t *at)
{
    double value;
    memcpy(&value, at, sizeof value);
    return value;
}

/* Writes the low `size` bytes of `value`, and returns their end. */
static inline uint8_t *bytes_put(uint8_t *at, uint64_t value, size_t size)
{
    memcpy(at, &value, size);
    return at + size;
}

#endif
