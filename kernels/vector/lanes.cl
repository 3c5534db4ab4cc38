/* Vectors of LANES floats (8 or 16, set when the program is built), and complex numbers whose
 * real and imaginary parts are each such a vector. Everything in kernels/vector/ is single
 * precision, and one work-item does whole transforms by itself. */
#pragma OPENCL FP_CONTRACT ON

#define INLINE static inline __attribute__((always_inline))
#define UNROLLED _Pragma("unroll") for

/* Each shuffle below is one x86 instruction. A quad is four neighbouring lanes. */
#if LANES == 8
typedef float8 vec;
typedef int8 ivec;
#define load_vec vload8
#define store_vec vstore8
#define convert_vec convert_float8
#define LANE_NUMBERS (ivec)(0, 1, 2, 3, 4, 5, 6, 7)
#define ZIP_LOW(a, b) (vec)(a.s0, b.s0, a.s1, b.s1, a.s4, b.s4, a.s5, b.s5)
#define ZIP_HIGH(a, b) (vec)(a.s2, b.s2, a.s3, b.s3, a.s6, b.s6, a.s7, b.s7)
#define PAIRS_LOW(a, b) (vec)(a.s01, b.s01, a.s45, b.s45)
#define PAIRS_HIGH(a, b) (vec)(a.s23, b.s23, a.s67, b.s67)
#define EVEN_QUADS(a, b) (vec)(a.lo, b.lo)
#define ODD_QUADS(a, b) (vec)(a.hi, b.hi)
#define FOLD_TO_8(a, combine) (a)
#else
typedef float16 vec;
typedef int16 ivec;
#define load_vec vload16
#define store_vec vstore16
#define convert_vec convert_float16
#define LANE_NUMBERS (ivec)(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15)
#define ZIP_LOW(a, b)                                                                              \
    (vec)(a.s0, b.s0, a.s1, b.s1, a.s4, b.s4, a.s5, b.s5, a.s8, b.s8, a.s9, b.s9, a.sc, b.sc,      \
          a.sd, b.sd)
#define ZIP_HIGH(a, b)                                                                             \
    (vec)(a.s2, b.s2, a.s3, b.s3, a.s6, b.s6, a.s7, b.s7, a.sa, b.sa, a.sb, b.sb, a.se, b.se,      \
          a.sf, b.sf)
#define PAIRS_LOW(a, b) (vec)(a.s01, b.s01, a.s45, b.s45, a.s89, b.s89, a.scd, b.scd)
#define PAIRS_HIGH(a, b) (vec)(a.s23, b.s23, a.s67, b.s67, a.sab, b.sab, a.sef, b.sef)
#define EVEN_QUADS(a, b) (vec)(a.s0123, a.s89ab, b.s0123, b.s89ab)
#define ODD_QUADS(a, b) (vec)(a.s4567, a.scdef, b.s4567, b.scdef)
#define FOLD_TO_8(a, combine) combine((a).lo, (a).hi)
#endif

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

/* Lane j of v[i] changes places with lane i of v[j]. */
INLINE void transpose(vec v[LANES])
{
    UNROLLED (int i = 0; i < LANES; i += 4) {
        vec a = v[i], b = v[i + 1], c = v[i + 2], d = v[i + 3];
        vec ab_low = ZIP_LOW(a, b), ab_high = ZIP_HIGH(a, b);
        vec cd_low = ZIP_LOW(c, d), cd_high = ZIP_HIGH(c, d);
        v[i] = PAIRS_LOW(ab_low, cd_low);
        v[i + 1] = PAIRS_HIGH(ab_low, cd_low);
        v[i + 2] = PAIRS_LOW(ab_high, cd_high);
        v[i + 3] = PAIRS_HIGH(ab_high, cd_high);
    }
    UNROLLED (int apart = 4; apart < LANES; apart *= 2) {
        UNROLLED (int i = 0; i < LANES; i++) {
            if (i & apart)
                continue;
            vec a = v[i], b = v[i + apart];
            v[i] = EVEN_QUADS(a, b);
            v[i + apart] = ODD_QUADS(a, b);
        }
    }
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

INLINE void transpose_complex(cvec v[LANES])
{
    vec re[LANES], im[LANES];
    UNROLLED (int i = 0; i < LANES; i++) {
        re[i] = v[i].re;
        im[i] = v[i].im;
    }
    transpose(re);
    transpose(im);
    UNROLLED (int i = 0; i < LANES; i++)
        v[i] = make_cvec(re[i], im[i]);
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
