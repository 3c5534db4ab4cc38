/* What common/beam.cl needs of vectors. */
#define GROUP_OF(items)
#define LANE_PLACES convert_vec(LANE_NUMBERS)

#define TWO_PAIRS(at) at, at + LANES, at + 1, at + LANES + 1
#if LANES == 8
#define HALF_IN_PAIRS(at) TWO_PAIRS(at), TWO_PAIRS(at + 2)
#else
#define HALF_IN_PAIRS(at) TWO_PAIRS(at), TWO_PAIRS(at + 2), TWO_PAIRS(at + 4), TWO_PAIRS(at + 6)
#endif

/* From numbers that are I and Q by turns, and back. */
INLINE cvec parted(vec low, vec high)
{
    AS_IS(low);
    AS_IS(high);
    return make_cvec(SHUFFLE(low, high, EVERY_SECOND(0)), SHUFFLE(low, high, EVERY_SECOND(1)));
}

INLINE void store_interleaved(cvec z, global vec *out)
{
    out[0] = SHUFFLE(z.re, z.im, HALF_IN_PAIRS(0));
    out[1] = SHUFFLE(z.re, z.im, HALF_IN_PAIRS(LANES / 2));
}
