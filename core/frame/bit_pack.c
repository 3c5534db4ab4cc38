#include "core/frame/bit_pack.h"

#include "core/base/bytes.h"

/* A group is ROWS rows of ROW values. Each column's values are one little-endian bit string. */
enum { ROW = 16, ROWS = BIT_PACK_GROUP / ROW, HEAD = 2, OUTLIER = 4 };
typedef uint8_t row __attribute__((vector_size(ROW)));

static size_t size_without_outliers(size_t count, unsigned width)
{
    return HEAD + (count + BIT_PACK_GROUP - 1) / BIT_PACK_GROUP * ROW * width;
}

struct bit_plan bit_pack_plan(const uint8_t *values, size_t count)
{
    size_t tally[256] = {0};
    for (size_t n = 0; n < count; n++)
        tally[values[n]]++;
    struct bit_plan best = {.size = SIZE_MAX};
    for (unsigned width = 0; width < 8; width++) {
        size_t inside = 0;
        for (unsigned value = 0; value < 1U << width; value++)
            inside += tally[value];
        for (unsigned base = 0; base < 256; base++) {
            size_t size = size_without_outliers(count, width) + OUTLIER * (count - inside);
            if (size < best.size)
                best = (struct bit_plan){width, (uint8_t)base, size};
            inside += tally[(base + (1U << width)) % 256] - tally[base];
        }
    }
    return best;
}

void bit_pack(const uint8_t *values, size_t count, struct bit_plan plan, uint8_t *packed)
{
    uint8_t *outlier = packed + size_without_outliers(count, plan.width);
    memset(packed, 0, (size_t)(outlier - packed));
    packed[0] = (uint8_t)plan.width;
    packed[1] = plan.base;
    for (size_t n = 0; n < count; n++) {
        unsigned value = (uint8_t)(values[n] - plan.base);
        if (value >> plan.width) {
            outlier = bytes_put(outlier, n << 8 | values[n], OUTLIER);
            continue;
        }
        if (value == 0)
            continue;
        size_t bit = n / ROW * plan.width;
        uint8_t *at = packed + HEAD + bit / 8 * ROW + n % ROW;
        at[0] |= (uint8_t)(value << bit % 8);
        if (bit % 8 + plan.width > 8)
            at[ROW] |= (uint8_t)(value >> (8 - bit % 8));
    }
}

static inline __attribute__((always_inline)) void
unpack_groups(const uint8_t *in, unsigned width, uint8_t base, uint8_t *values, size_t count)
{
    for (size_t n = 0; n < count; n += BIT_PACK_GROUP, in += (size_t)ROW * width) {
#pragma GCC unroll 8
        for (size_t k = 0; k < ROWS; k++) {
            size_t bit = k * width;
            row low, high;
            memcpy(&low, in + bit / 8 * ROW, ROW);
            low >>= (uint8_t)(bit % 8);
            if (bit % 8 + width > 8) {
                memcpy(&high, in + bit / 8 * ROW + ROW, ROW);
                low |= high << (uint8_t)(8 - bit % 8);
            }
            low = (low & (uint8_t)((1U << width) - 1)) + base;
            memcpy(values + n + k * ROW, &low, ROW);
        }
    }
}

bool bit_unpack(const uint8_t *packed, size_t size, uint8_t *values, size_t count)
{
    if (size < HEAD || packed[0] > 7)
        return false;
    size_t at = size_without_outliers(count, packed[0]);
    if (size < at || (size - at) % OUTLIER)
        return false;
    if (packed[0] == 0)
        memset(values, packed[1], count);
#pragma GCC unroll 7 /* so that each width has code with constant shifts */
    for (unsigned width = 1; width < 8; width++) {
        if (width == packed[0])
            unpack_groups(packed + HEAD, width, packed[1], values, count);
    }
    for (; at < size; at += OUTLIER) {
        size_t n = bytes_u32(packed + at) >> 8;
        if (n >= count)
            return false;
        values[n] = packed[at];
    }
    return true;
}
