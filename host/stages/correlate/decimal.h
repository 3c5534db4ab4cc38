/* The digits of number_put_fixed in two steps: working them out, and storing them.
 *
 * Where a number goes depends on the length of the one before. Working out all of a row's numbers
 * first lets the processor overlap them: a row takes 60% of the time of four calls (AMD EPYC). */
#ifndef GEOTDOA_HOST_STAGES_CORRELATE_DECIMAL_H
#define GEOTDOA_HOST_STAGES_CORRELATE_DECIMAL_H

#include <endian.h>
#include <math.h>
#include <string.h>

#include "core/text/number.h"

struct decimal {
    double units;             /* a whole number, of the last decimal place */
    uint64_t whole, fraction; /* as decimal_digits gives them */
};

/* The eight digits of a value below 10^8, one a byte, the first in the lowest. Each step halves
 * every group at once; the multipliers divide by 100 and by 10. */
static inline uint64_t decimal_digits(uint32_t value)
{
    uint64_t fours = value / 10000 | (uint64_t)(value % 10000) << 32;
    uint64_t high = (fours * 10486 >> 20) & 0x0000007f0000007fU;
    uint64_t twos = high | (fours - 100 * high) << 16;
    high = (twos * 103 >> 10) & 0x000f000f000f000fU;
    return high | (twos - 10 * high) << 8;
}

/* `decimals` is the constant 3 or 4, here and below. */
static inline uint32_t decimal_unit(int decimals)
{
    return decimals == 3 ? 1000 : 10000;
}

static inline bool decimal_is_short(double units, int decimals)
{
    return fabs(units) < 1e8 * decimal_unit(decimals);
}

static inline struct decimal decimal_of_units(double units, int decimals)
{
    uint64_t size = decimal_is_short(units, decimals) ? (uint64_t)(int64_t)fabs(units) : 0;
    return (struct decimal){units, decimal_digits((uint32_t)(size / decimal_unit(decimals))),
                            decimal_digits((uint32_t)(size % decimal_unit(decimals)))};
}

/* The last `count` of the eight digits. */
static inline char *decimal_put_last(char *out, uint64_t digits, int count)
{
    uint64_t text = htole64((digits | 0x3030303030303030U) >> 8 * (8 - count));
    memcpy(out, &text, sizeof text);
    return out + count;
}

/* `out` has room for NUMBER_TEXT_SIZE bytes. Returns the end. */
static inline char *decimal_put(char *out, struct decimal number, int decimals)
{
    if (!decimal_is_short(number.units, decimals))
        return number_put_fixed(out, number.units / decimal_unit(decimals), decimals);
    *out = '-';
    int zeros = __builtin_ctzll(number.whole | 1ULL << 56) / 8;
    out = decimal_put_last(out + (number.units < 0), number.whole, 8 - zeros);
    *out = '.';
    return decimal_put_last(out + 1, number.fraction, decimals);
}

#endif
