#include "core/archive/member_vector.h"

#include <string.h>

#if MEMBER_HAS_VECTORS
#include <immintrin.h>

#define AVX2 __attribute__((target("avx2,bmi,bmi2,popcnt")))
#define AVX512 __attribute__((target("avx512bw,avx512vbmi2,bmi,popcnt")))

bool member_vector_prepare(struct member_vector_table *table, unsigned most_bits)
{
    table->compresses = most_bits >= 512 && __builtin_cpu_supports("avx512vbmi2");
    for (unsigned choice = 0; choice < 256; choice++) {
        unsigned taken = 0;
        for (unsigned lane = 0; lane < 8; lane++) {
            if (choice >> lane & 1) {
                table->low_bytes[choice][taken] = (uint8_t)(2 * lane);
                table->shuffles[choice][taken++] = (uint16_t)(0x0100 + 0x0202 * lane);
            }
        }
    }
    return most_bits >= 256 && __builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi2");
}

AVX2 static inline __m256i load(const char *at)
{
    return _mm256_loadu_si256((const void *)at);
}

AVX2 static inline __m256i equals(__m256i characters, char wanted)
{
    return _mm256_cmpeq_epi8(characters, _mm256_set1_epi8(wanted));
}

AVX2 static inline __m256i above(__m256i characters, char limit)
{
    return _mm256_cmpgt_epi8(characters, _mm256_set1_epi8(limit));
}

/* Every other character that is allowed is below '0', and so gives 0. */
AVX2 static inline __m256i digit_value(__m256i characters)
{
    return _mm256_subs_epu8(characters, _mm256_set1_epi8('0'));
}

AVX2 static inline int16_t *put_chosen(const struct member_vector_table *table, __m128i lanes,
                                       unsigned choice, int16_t *out)
{
    __m128i shuffle = _mm_loadu_si128((const void *)table->shuffles[choice]);
    _mm_storeu_si128((void *)out, _mm_shuffle_epi8(lanes, shuffle));
    return out + __builtin_popcount(choice);
}

/* Each byte is treated as if it were a number's last digit, by looking at the three before it. Two
 * such ends are never neighbours, so each pair of bytes has a 16-bit lane for its number. */
AVX2 static bool read_wide(const struct member_vector_table *table, const char *text,
                           const char *end, size_t columns, size_t count, int16_t *numbers)
{
    const __m256i tens = _mm256_broadcastsi128_si256(
        _mm_setr_epi8(0, 10, 20, 30, 40, 50, 60, 70, 80, 90, 0, 0, 0, 0, 0, 0));
    const __m256i separators = _mm256_broadcastsi128_si256(
        _mm_setr_epi8(' ', 0, 0, 0, 0, 0, 0, 0, 0, '\t', '\n', 0, 0, '\r', 0, 0));
    /* Ends of numbers (0) and of lines (1) must come in this order, from the lowest bit. */
    const uint64_t rhythm = columns == 1 ? 0xaaaaaaaaaaaaaaaa : 0x4924924924924924;
    const int16_t *full = numbers + count;
    int16_t *out = numbers;
    size_t in_line = 0; /* numbers since the last line end, if all is well */
    uint32_t out_of_step = 0;
    __m256i allowed = _mm256_set1_epi8(-1), highest = {0}, too_long = {0};

    for (; text < end && out <= full; text += sizeof(__m256i)) {
        __m256i c0 = load(text), c1 = load(text - 1), c2 = load(text - 2), c3 = load(text - 3);
        __m256i digit0 = above(c0, '/'), digit1 = above(c1, '/');
        __m256i digit_next = above(load(text + 1), '/');
        __m256i separator = _mm256_cmpeq_epi8(c0, _mm256_shuffle_epi8(separators, c0));
        allowed &= digit0 | separator | _mm256_andnot_si256(digit1, equals(c0, '-') & digit_next);
        highest = _mm256_max_epi8(highest, c0);

        c2 &= digit1; /* what stands before the number's start does not count */
        c3 &= above(c2, '/');
        too_long = _mm256_max_epi8(too_long, c3 & digit0);
        __m256i last = _mm256_andnot_si256(digit_next, digit0);
        __m256i sign =
            (equals(c1, '-') | equals(c2, '-') | equals(c3, '-') | _mm256_set1_epi8(1)) & last;
        __m256i low = _mm256_add_epi8(digit_value(c0), _mm256_shuffle_epi8(tens, digit_value(c1)));
        __m256i hundred = _mm256_sign_epi8(_mm256_set1_epi8(100), sign);
        __m256i values = _mm256_add_epi16(_mm256_maddubs_epi16(low, sign),
                                          _mm256_maddubs_epi16(digit_value(c2), hundred));

        uint32_t ends = (uint32_t)_mm256_movemask_epi8(last);
        uint32_t feeds = (uint32_t)_mm256_movemask_epi8(equals(c0, '\n'));
        uint32_t choice = _pext_u32(ends | ends >> 1, 0x55555555);
        out = put_chosen(table, _mm256_castsi256_si128(values), choice & 0xff, out);
        out = put_chosen(table, _mm256_extracti128_si256(values, 1), choice >> 8, out);
        out_of_step |= _pdep_u32((uint32_t)(rhythm >> (in_line & 3)), ends | feeds) ^ feeds;
        in_line += (size_t)__builtin_popcount(ends) - columns * (size_t)__builtin_popcount(feeds);
    }
    return text >= end && out == full && in_line == 0 && out_of_step == 0 &&
           _mm256_movemask_epi8(allowed & ~above(highest, '9') & ~above(too_long, '/')) == -1;
}

AVX2 static bool narrow_all(int16_t *numbers, size_t count, int8_t *narrow)
{
    const __m256i half = _mm256_set1_epi16(128);
    __m256i bits = _mm256_setzero_si256();
    memset(numbers + count, 0, MEMBER_VECTOR_SLACK * sizeof *numbers);
    for (size_t n = 0; n < count; n += 32) {
        __m256i a = _mm256_loadu_si256((const void *)(numbers + n));
        __m256i b = _mm256_loadu_si256((const void *)(numbers + n + 16));
        bits |= _mm256_add_epi16(a, half) | _mm256_add_epi16(b, half);
        _mm256_storeu_si256((void *)(narrow + n),
                            _mm256_permute4x64_epi64(_mm256_packs_epi16(a, b), 0xd8));
    }
    return _mm256_testz_si256(bits, _mm256_set1_epi16(-256));
}

AVX2 static inline int8_t *put_low_bytes(const struct member_vector_table *table, __m128i lanes,
                                         unsigned choice, int8_t *out)
{
    __m128i shuffle = _mm_loadl_epi64((const void *)table->low_bytes[choice]);
    _mm_storel_epi64((void *)out, _mm_shuffle_epi8(lanes, shuffle));
    return out + __builtin_popcount(choice);
}

AVX2 static inline __m256i by_nibble(__m128i values, __m256i characters)
{
    return _mm256_shuffle_epi8(_mm256_broadcastsi128_si256(values), characters);
}

/* By a character's low four bits, which tell the allowed ones apart once a minus is one higher. */
struct nibbles {
    __m128i characters, kinds, barred_next, tens_less_zero;
};

AVX512 static inline __m512i by_nibble_512(__m128i values, __m512i characters)
{
    return _mm512_shuffle_epi8(_mm512_broadcast_i32x4(values), characters);
}

/* The loop of read_short_lines, on 64 bytes at a time. */
AVX512 static int8_t *compress_short_lines(struct nibbles of, const char **from, const char *end,
                                           int8_t *out, const int8_t *full)
{
    const __m512i minus = _mm512_set1_epi8('-'), higher = _mm512_set1_epi8('-' + 1);
    const char *text = *from;
    for (; text + sizeof(__m512i) <= end && out < full; text += sizeof(__m512i)) {
        __m512i c0 = _mm512_loadu_si512(text), c1 = _mm512_loadu_si512(text - 1);
        __m512i c2 = _mm512_loadu_si512(text - 2), c3 = _mm512_loadu_si512(text - 3);
        __m512i index0 = _mm512_mask_mov_epi8(c0, _mm512_cmpeq_epi8_mask(c0, minus), higher);
        __m512i index1 = _mm512_mask_mov_epi8(c1, _mm512_cmpeq_epi8_mask(c1, minus), higher);
        __mmask64 returns = _mm512_cmpeq_epi8_mask(c0, _mm512_set1_epi8('\r'));
        __m512i fault = (by_nibble_512(of.characters, index0) ^ c0) |
                        _mm512_maskz_subs_epu8(returns, c3, _mm512_set1_epi8('/')) |
                        (by_nibble_512(of.kinds, index0) & by_nibble_512(of.barred_next, index1));
        if (_mm512_test_epi32_mask(fault, fault))
            break;
        __m512i values = _mm512_add_epi8(c1, by_nibble_512(of.tens_less_zero, c2));
        values = _mm512_mask_sub_epi8(
            values,
            _kor_mask64(_mm512_cmpeq_epi8_mask(c2, minus), _mm512_cmpeq_epi8_mask(c3, minus)),
            _mm512_setzero_si512(), values);
        values = _mm512_mask_compress_epi8(values, returns, values);
        _mm256_storeu_si256((void *)out, _mm512_castsi512_si256(values));
        out += __builtin_popcountll(returns);
    }
    *from = text;
    return out;
}

/* A detected member as the original writes it: lines of one or two digits, perhaps a minus, and CR
 * LF. That takes a third fewer instructions than read_wide. Reads such lines for as long as they
 * last, moves `*from` past them, and returns how many there were. */
AVX2 static size_t read_short_lines(const struct member_vector_table *table, const char **from,
                                    const char *end, size_t count, int8_t *numbers)
{
    enum { DIGIT = 1, FEED = 2, RETURN = 4, MINUS = 8, AFTER_DIGIT = FEED | MINUS, NONE = -'0' };
    const struct nibbles of = {
        .characters = _mm_setr_epi8('0', '1', '2', '3', '4', '5', '6', '7', '8', '9', '\n', 0, 0,
                                    '\r', '-', 0),
        .kinds = _mm_setr_epi8(DIGIT, DIGIT, DIGIT, DIGIT, DIGIT, DIGIT, DIGIT, DIGIT, DIGIT, DIGIT,
                               FEED, 0, 0, RETURN, MINUS, 0),
        .barred_next =
            _mm_setr_epi8(AFTER_DIGIT, AFTER_DIGIT, AFTER_DIGIT, AFTER_DIGIT, AFTER_DIGIT,
                          AFTER_DIGIT, AFTER_DIGIT, AFTER_DIGIT, AFTER_DIGIT, AFTER_DIGIT,
                          FEED | RETURN, 0, 0, ~FEED, ~DIGIT, 0),
        .tens_less_zero =
            _mm_setr_epi8(NONE, NONE + 10, NONE + 20, NONE + 30, NONE + 40, NONE + 50, NONE + 60,
                          NONE + 70, NONE + 80, NONE + 90, NONE, 0, 0, NONE, 0, 0),
    };
    const __m256i one = _mm256_set1_epi8(1);
    const char *text = *from;
    int8_t *out = table->compresses ? compress_short_lines(of, &text, end, numbers, numbers + count)
                                    : numbers;
    for (; text + sizeof(__m256i) <= end && out < numbers + count; text += sizeof(__m256i)) {
        __m256i c0 = load(text), c1 = load(text - 1), c2 = load(text - 2), c3 = load(text - 3);
        __m256i index0 = _mm256_sub_epi8(c0, equals(c0, '-'));
        __m256i index1 = _mm256_sub_epi8(c1, equals(c1, '-'));
        __m256i returns = equals(c0, '\r');
        __m256i fault = (by_nibble(of.characters, index0) ^ c0) | (above(c3, '/') & returns) |
                        (by_nibble(of.kinds, index0) & by_nibble(of.barred_next, index1));
        if (!_mm256_testz_si256(fault, fault))
            break;
        __m256i sign = (equals(c2, '-') | equals(c3, '-') | one) & returns;
        __m256i values =
            _mm256_maddubs_epi16(_mm256_add_epi8(c1, by_nibble(of.tens_less_zero, c2)), sign);
        uint32_t ends = (uint32_t)_mm256_movemask_epi8(returns);
        uint32_t choice = _pext_u32(ends | ends >> 1, 0x55555555);
        out = put_low_bytes(table, _mm256_castsi256_si128(values), choice & 0xff, out);
        out = put_low_bytes(table, _mm256_extracti128_si256(values, 1), choice >> 8, out);
    }
    /* Back to the last line feed. A number whose feed was not reached is left to be read again. */
    out -= text > *from && text[-1] == '\r';
    while (text > *from && text[-1] != '\n')
        text--;
    *from = text;
    return (size_t)(out - numbers);
}

bool member_vector_read(const struct member_vector_table *table, const char *text, const char *end,
                        size_t columns, size_t count, struct member_numbers *numbers)
{
    const char *rest = text;
    size_t done = columns == 1 ? read_short_lines(table, &rest, end, count, numbers->narrow) : 0;
    if (done > count || !read_wide(table, rest, end, columns, count - done, numbers->wide + done))
        return false;
    numbers->all_narrow = narrow_all(numbers->wide + done, count - done, numbers->narrow + done);
    for (size_t n = 0; !numbers->all_narrow && n < done; n++)
        numbers->wide[n] = (int16_t)numbers->narrow[n];
    return true;
}

#endif
