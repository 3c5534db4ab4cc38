/* Vectors of LANES floats (8 or 16, set when the program is built), and complex numbers whose
 * real and imaginary parts are each such a vector. Everything in kernels/vector/ is single
 * precision, and one work-item does whole transforms by itself. */
#pragma OPENCL FP_CONTRACT ON

#define INLINE static inline __attribute__((always_inline))
#define UNROLLED _Pragma("unroll") for
#define ROLLED _Pragma("unroll 1") for

/* IN_ORDER keeps loads and stores in the order written: left alone, LLVM starts a butterfly's work
 * all at once, and spends a third of its instructions on spilled registers. AS_IS stops it from
 * merging the shuffles before a value with those after, into more than there were. */
#if LANES == 8 && defined(__AVX__) || LANES == 16 && defined(__AVX512F__)
#define IN_ORDER() __asm__ volatile("" ::: "memory")
#define AS_IS(a) __asm__("" : "+v"(a))
#else
#define IN_ORDER()
#define AS_IS(a)
#endif

/* A quad is four neighbouring lanes. IN_QUADS makes the mask of a shuffle that does the same in
 * each quad, which is one x86 instruction; lanes of the second vector count from LANES. */
#define QUAD(at, a, b, c, d) at + a, at + b, at + c, at + d
#if LANES == 8
#define VECTOR_OF(type) type##8
#define IN_QUADS(a, b, c, d) QUAD(0, a, b, c, d), QUAD(4, a, b, c, d)
#define GATHER_QUADS(q, apart) JOIN_QUADS((q)[0], (q)[apart])
#define FOLD_TO_8(a, combine) (a)
#else
#define VECTOR_OF(type) type##16
#define IN_QUADS(a, b, c, d) QUAD(0, a, b, c, d), QUAD(4, a, b, c, d), QUAD(8, a, b, c, d), QUAD(12, a, b, c, d)
#define GATHER_QUADS(q, apart) SHUFFLE(JOIN_QUADS((q)[0], (q)[apart]), JOIN_QUADS((q)[2 * (apart)], (q)[3 * (apart)]), IN_QUADS(0, 1, 2, 3))
#define FOLD_TO_8(a, combine) combine((a).lo, (a).hi)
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

/* Lane j in each quad of v[i] changes places with lane i in that quad of v[j]. */
INLINE void transpose_quads(vec v[4])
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
INLINE void load_transposed(global const vec *square, int quad, vec out[4])
{
    global const float4 *quads = (global const float4 *)square + quad;
    UNROLLED (int i = 0; i < 4; i++) {
        out[i] = GATHER_QUADS(quads + i * LANES / 4, LANES);
        AS_IS(out[i]);
    }
    transpose_quads(out);
}

typedef struct {
    vec re, im;
} cvec;

INLINE cvec make_cvec(vec re, vec im)
{
    return (cvec){re, im};
}

INLINE cvec spread(float2 z)
{
    return make_cvec((vec)z.x, (vec)z.y);
}

INLINE cvec plus(cvec a, cvec b)
{
    return make_cvec(a.re + b.re, a.im + b.im);
}

INLINE cvec minus(cvec a, cvec b)
{
    return make_cvec(a.re - b.re, a.im - b.im);
}

/* a + factor b */
INLINE cvec plus_scaled(cvec a, float factor, cvec b)
{
    return make_cvec(factor * b.re + a.re, factor * b.im + a.im);
}

INLINE cvec times(cvec a, cvec b)
{
    return make_cvec(a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re);
}

INLINE cvec conjugate(cvec a)
{
    return make_cvec(a.re, -a.im);
}

INLINE cvec times_minus_i(cvec a)
{
    return make_cvec(a.im, -a.re);
}

/* exp(-2 pi i turns), to about 2e-7. The built-in functions are a call each, and slow to build. */
INLINE cvec phasor(vec turns)
{
    /* Adding 1.5 x 2^23 rounds to a whole number. */
    vec whole = (turns + 12582912.0f) - 12582912.0f;
    vec x = (turns - whole) * (M_PI_F / 2), x2 = x * x;
    /* Taylor series of a quarter of the angle, then doubled twice. */
    vec s = x - x * x2 * (1.0f / 6 - x2 * (1.0f / 120 - x2 * (1.0f / 5040 - x2 * (1.0f / 362880))));
    vec c = 1 - x2 * (0.5f - x2 * (1.0f / 24 - x2 * (1.0f / 720 - x2 * (1.0f / 40320))));
    vec s2 = 2 * s * c, c2 = 1 - 2 * s * s;
    return make_cvec(1 - 2 * s2 * s2, -2 * s2 * c2);
}

INLINE float2 scalar_phasor(float turns)
{
    cvec z = phasor((vec)turns);
    return (float2)(z.re.s0, z.im.s0);
}
