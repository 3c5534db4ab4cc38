/* Vectors of LANES floats: 8 or 16, set when the program is built. Everything in this folder is
 * single precision, and one work-item does whole transforms by itself. */

/* IN_ORDER keeps loads and stores in the order written: left alone, LLVM starts a butterfly's work
 * all at once, and spends a third of its instructions on spilled registers. BY_NOW has a value
 * worked out where it stands, and not after all the loads. AS_IS stops LLVM from merging the
 * shuffles before a value with those after, into more than there were. FETCH starts to bring a line
 * into the second-level cache. */
#if LANES == 8 && defined(__AVX__) || LANES == 16 && defined(__AVX512F__)
#define IN_ORDER() __asm__ volatile("" ::: "memory")
#define AS_IS(a) __asm__("" : "+v"(a))
#define BY_NOW(a) __asm__ volatile("" : "+v"(a))
#define FETCH(address) __builtin_prefetch((const void *)(ulong)(address), 0, 2)
#else
#define IN_ORDER()
#define AS_IS(a)
#define BY_NOW(a)
#define FETCH(address)
#endif

/* A quad is four neighbouring lanes. IN_QUADS makes the mask of a shuffle that does the same in
 * each quad, which is one x86 instruction; lanes of the second vector count from LANES. */
#define QUAD(at, a, b, c, d) at + a, at + b, at + c, at + d
#if LANES == 8
#define VECTOR_OF(type) type##8
#define IN_QUADS(a, b, c, d) QUAD(0, a, b, c, d), QUAD(4, a, b, c, d)
#define GATHER_QUADS(q, apart) JOIN_QUADS((q)[0], (q)[apart])
#define FOLD_TO_8(a, combine) (a)
#define EVERY_SECOND(at) QUAD(at, 0, 2, 4, 6), QUAD(at, 8, 10, 12, 14)
#else
#define VECTOR_OF(type) type##16
#define IN_QUADS(a, b, c, d)                                                                       \
    QUAD(0, a, b, c, d), QUAD(4, a, b, c, d), QUAD(8, a, b, c, d), QUAD(12, a, b, c, d)
#define GATHER_QUADS(q, apart)                                                                     \
    SHUFFLE(JOIN_QUADS((q)[0], (q)[apart]), JOIN_QUADS((q)[2 * (apart)], (q)[3 * (apart)]),        \
            IN_QUADS(0, 1, 2, 3))
#define FOLD_TO_8(a, combine) combine((a).lo, (a).hi)
#define EVERY_SECOND(at)                                                                           \
    QUAD(at, 0, 2, 4, 6), QUAD(at, 8, 10, 12, 14), QUAD(at, 16, 18, 20, 22),                       \
        QUAD(at, 24, 26, 28, 30)
#endif
#define JOIN_QUADS(a, b) SHUFFLE(a, b, 0, 1, 2, 3, 4, 5, 6, 7)
#define LANE_NUMBERS (ivec)(IN_QUADS(0, 1, 2, 3))

/* OpenCL's own shuffle, convert and vload functions go lane by lane on PoCL. Every OpenCL compiler
 * for CPUs is built on Clang, and has these. */
#define SHUFFLE __builtin_shufflevector
#define convert_vec(a) __builtin_convertvector(a, vec)

typedef VECTOR_OF(float) vec;
typedef VECTOR_OF(int) ivec;

struct __attribute__((packed)) floats {
    vec v;
};

INLINE vec load_floats(global const float *unaligned)
{
    return ((global const struct floats *)unaligned)->v;
}

/* Unlike fmax and fmin these need not look for NaN, so each is one instruction. */
#define LARGER(a, b) ((a) > (b) ? (a) : (b))
#define SMALLER(a, b) ((a) < (b) ? (a) : (b))
#define SUM(a, b) ((a) + (b))

/* The sum of the even lanes, and that of the odd ones. */
INLINE float2 parity_sums(vec a)
{
    float8 eight = FOLD_TO_8(a, SUM);
    float4 four = eight.lo + eight.hi;
    return four.lo + four.hi;
}

INLINE float lane_sum(vec a)
{
    float2 two = parity_sums(a);
    return two.x + two.y;
}

INLINE float lane_largest(vec a)
{
    float8 eight = FOLD_TO_8(a, LARGER);
    float4 four = LARGER(eight.lo, eight.hi);
    float2 two = LARGER(four.lo, four.hi);
    return LARGER(two.x, two.y);
}

/* Of four vectors, lane j in each quad of v[i] changes places with lane i in that quad of v[j]. */
INLINE void transpose_quads(vec *v)
{
    vec low01 = SHUFFLE(v[0], v[1], IN_QUADS(0, 1, LANES, LANES + 1));
    vec high01 = SHUFFLE(v[0], v[1], IN_QUADS(2, 3, LANES + 2, LANES + 3));
    vec low23 = SHUFFLE(v[2], v[3], IN_QUADS(0, 1, LANES, LANES + 1));
    vec high23 = SHUFFLE(v[2], v[3], IN_QUADS(2, 3, LANES + 2, LANES + 3));
    v[0] = SHUFFLE(low01, low23, IN_QUADS(0, 2, LANES, LANES + 2));
    v[1] = SHUFFLE(low01, low23, IN_QUADS(1, 3, LANES + 1, LANES + 3));
    v[2] = SHUFFLE(high01, high23, IN_QUADS(0, 2, LANES, LANES + 2));
    v[3] = SHUFFLE(high01, high23, IN_QUADS(1, 3, LANES + 1, LANES + 3));
}

/* Four vectors of the transpose of `square`, which is LANES vectors: out[j] is lane 4 quad + j of
 * each. Reading by quads does for nothing what would be the slowest shuffles. */
INLINE void load_transposed(global const vec *square, int quad, vec *out)
{
    global const float4 *quads = (global const float4 *)square + quad;
    UNROLLED (int i = 0; i < 4; i++) {
        out[i] = GATHER_QUADS(quads + i * LANES / 4, LANES);
        AS_IS(out[i]);
    }
    transpose_quads(out);
}
