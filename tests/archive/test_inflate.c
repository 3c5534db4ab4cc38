/* Inflating, against two libraries' packers and libdeflate's own inflater. */
#include <isa-l/igzip_lib.h>
#include <libdeflate.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "core/archive/inflate.h"
#include "core/base/random.h"
#include "tests/support/check.h"

enum { MOST_TEXT = 80000, ROOM = 2 * MOST_TEXT, KINDS = 5, LEVELS = 14 };

static uint8_t text[ROOM], packed[ROOM], unpacked[ROOM];

/* Samples; any bytes; runs; bytes so uneven that words reach 15 bits; and far repeats. */
static void write_text(struct random *random, unsigned kind, size_t size)
{
    for (size_t n = 0; n < size;) {
        const uint64_t bits = random_bits(random);
        if (kind == 0) {
            n += (size_t)snprintf((char *)text + n, 16, "%d\r\n", (int)(9 * random_normal(random)));
        } else if (kind == 2) {
            const size_t period = 1 + bits % 20;
            for (size_t k = 0; k < (bits >> 8) % 600; k++, n++)
                text[n] = k < period ? (uint8_t)random_bits(random) : text[n - period];
        } else if (kind == 4 && n > 0 && bits % 3 == 0) {
            const size_t distance = 1 + (bits >> 8) % (n < 32768 ? n : 32768);
            for (size_t k = 0; k < 3 + (bits >> 32) % 20; k++, n++)
                text[n] = text[n - distance];
        } else {
            text[n++] = (uint8_t)(kind == 3 ? 13 * (uint64_t)__builtin_ctzll(bits) : bits >> 8);
        }
    }
}

/* libdeflate's levels, and then ISA-L with the fixed code. */
static size_t pack(int level, size_t size)
{
    if (level < LEVELS - 1) {
        struct libdeflate_compressor *packer = libdeflate_alloc_compressor(level);
        assert_non_null(packer);
        size = libdeflate_deflate_compress(packer, text, size, packed, ROOM);
        libdeflate_free_compressor(packer);
        return size;
    }
    static struct isal_zstream stream;
    isal_deflate_stateless_init(&stream);
    isal_deflate_set_hufftables(&stream, NULL, IGZIP_HUFFTABLE_STATIC);
    stream.next_in = text;
    stream.avail_in = (uint32_t)size;
    stream.next_out = packed;
    stream.avail_out = ROOM;
    stream.end_of_stream = 1;
    assert_int_equal(isal_deflate_stateless(&stream), COMP_OK);
    return stream.total_out;
}

/* In blocks of the exact sizes, for ASan to guard. */
static bool inflate(size_t packed_size, size_t size)
{
    uint8_t *in = malloc(packed_size ? packed_size : 1), *out = malloc(size ? size : 1);
    assert_non_null(in);
    assert_non_null(out);
    const bool done = inflate_text(memcpy(in, packed, packed_size), packed_size, out, size);
    if (done)
        memcpy(unpacked, out, size);
    free(in);
    free(out);
    return done;
}

static void what_is_packed_comes_back_at_its_own_size_alone(void **state)
{
    (void)state;
    struct random random = {17};
    for (unsigned trial = 0; trial < 4 * KINDS * LEVELS; trial++) {
        const size_t size = 1 + random_bits(&random) % (MOST_TEXT >> trial / (KINDS * LEVELS) * 4);
        write_text(&random, trial % KINDS, size);
        const size_t packed_size = pack((int)(trial % LEVELS), size);
        assert_true(inflate(packed_size, size));
        assert_memory_equal(unpacked, text, size);
        assert_false(inflate(packed_size, size - 1));
        assert_false(inflate(packed_size, size + 1));
        assert_false(inflate(packed_size - 1, size));
    }
}

static void damage_gives_a_refusal_or_the_text_that_libdeflate_finds(void **state)
{
    (void)state;
    struct random random = {18};
    struct libdeflate_decompressor *other = libdeflate_alloc_decompressor();
    assert_non_null(other);
    size_t compared = 0, refused = 0;
    for (unsigned trial = 0; trial < KINDS * LEVELS; trial++) {
        const size_t size = 1 + random_bits(&random) % 2000;
        write_text(&random, trial % KINDS, size);
        const size_t packed_size = pack((int)(trial % LEVELS), size);
        for (int flip = 0; flip < 100; flip++) {
            const size_t bit = random_bits(&random) % (8 * packed_size);
            packed[bit / 8] ^= (uint8_t)(1U << bit % 8);
            const bool done = inflate(packed_size, size);
            refused += !done;
            if (done && libdeflate_deflate_decompress(other, packed, packed_size, text, size,
                                                      NULL) == LIBDEFLATE_SUCCESS) {
                assert_memory_equal(unpacked, text, size);
                compared++;
            }
            packed[bit / 8] ^= (uint8_t)(1U << bit % 8);
        }
    }
    libdeflate_free_decompressor(other);
    assert_true(compared > 1000 && refused > 1000);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(what_is_packed_comes_back_at_its_own_size_alone),
        cmocka_unit_test(damage_gives_a_refusal_or_the_text_that_libdeflate_finds),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
