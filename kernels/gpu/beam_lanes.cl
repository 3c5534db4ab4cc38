/* What common/beam.cl needs of vectors, where each is one number. */
#define LANE_PLACES 0
#define source_vector read_number
#define parted make_cvec
#define lane_sum(a) (a)

INLINE void store_interleaved(cvec z, global vec *out)
{
    out[0] = z.re;
    out[1] = z.im;
}
