/* The coherent correlation at a few lags, summed by segment. Single precision.
 *
 *   planes  [source][plane] complex: a frame or a window from sample -IQ_MARGIN, repeated without
 *           end, less its mean and at unit mean power. All the pairs that have it share it. */
#define SEGMENT_GROUP 64
#define TILE 256 /* terms that a work-group holds in local memory */
/* A spare place after every four, so that work-items four terms apart read different banks. */
#define SPREAD(n) ((n) + (n) / 4)

INLINE float2 read_iq(global const char *samples, struct iq_source source, uint n)
{
    return (float2)(read_number(samples + source.at, source.type, 2 * n),
                    read_number(samples + source.at, source.type, 2 * n + 1) * source.q_sign);
}

/* A work-group a source. */
kernel void GROUP_OF(SUM_GROUP)
    stage(global uint *groups_run, global const char *samples,
          global const struct iq_source *sources, uint plane, global float2 *planes)
{
    local float2 parts[SUM_GROUP + 16];
    count_group(groups_run);
    const struct iq_source source = sources[get_group_id(0)];
    const uint me = get_local_id(0), count = source.count;
    float2 own = 0;
    for (uint n = me; n < count; n += SUM_GROUP)
        own += read_iq(samples, source, n);
    const float2 mean = group_sum(own, parts) / (float)count;
    own = 0;
    for (uint n = me; n < count; n += SUM_GROUP) {
        const float2 z = read_iq(samples, source, n) - mean;
        own += z * z;
    }
    const float2 squares = group_sum(own, parts) / (float)count;
    const float gain = rsqrt(squares.x + squares.y);
    global float2 *to = planes + get_group_id(0) * plane;
    for (uint i = me; i < plane; i += SUM_GROUP) {
        const uint n =
            i - IQ_MARGIN < count ? i - IQ_MARGIN : (i + IQ_MARGIN * (count - 1)) % count;
        to[i] = (read_iq(samples, source, n) - mean) * gain;
    }
}

INLINE global const float2 *plane_of(global const float2 *planes, uint plane,
                                     struct iq_source source)
{
    return planes + (size_t)source.place * plane + IQ_MARGIN;
}

/* A work-group a segment of a job, a tile at a time. Each work-item has one part in 16 of the
 * tile's terms: for four near lags, which slide over the x that it holds, and for one far lag. */
kernel void GROUP_OF(SEGMENT_GROUP)
    sum_segments(global uint *groups_run, global const struct iq_job *jobs, uint plane,
                 global const float2 *planes, global struct iq_sums *sums)
{
    local float2 xs[SPREAD(TILE + IQ_NEAR_LAGS)], ys[SPREAD(TILE)], parts[IQ_COLUMNS][17];
    count_group(groups_run);
    const uint me = get_local_id(0), part = me / 4, quad = me % 4;
    const uint index = get_group_id(0) / IQ_SEGMENTS, segment = get_group_id(0) % IQ_SEGMENTS;
    const struct iq_job job = jobs[index];
    global const float2 *x = plane_of(planes, plane, job.whole);
    global const float2 *y = plane_of(planes, plane, job.window);
    global const float2 *near_x = x + job.lag, *far_x = x + iq_lag(&job, IQ_NEAR_LAGS + quad);
    const uint2 terms = iq_terms(&job, segment, 0);
    const uint middle = terms.x + job.length / 2;
    cvec sum[6] = {{0, 0}, {0, 0}, {0, 0}, {0, 0}, {0, 0}, {0, 0}};
    for (uint first = terms.x; first < terms.y; first += TILE) {
        for (uint i = me; i < TILE + IQ_NEAR_LAGS; i += SEGMENT_GROUP)
            xs[SPREAD(i)] = first + i < terms.y + IQ_NEAR_LAGS ? near_x[first + i] : (float2)0;
        for (uint i = me, n = first + me; i < TILE; i += SEGMENT_GROUP, n += SEGMENT_GROUP) {
            const cvec z = conjugate(spread(n < terms.y ? y[n] : (float2)0));
            const cvec turned = times(z, phasor(iq_turns(job.step, n)));
            ys[SPREAD(i)] = (float2)(turned.re, turned.im);
        }
        barrier(CLK_LOCAL_MEM_FENCE);
        local const float2 *own_x = xs + SPREAD(16 * part + 4 * quad);
        local const float2 *own_y = ys + SPREAD(16 * part);
        UNROLLED (int i = 0; i < 16; i++) {
            UNROLLED (int k = 0; k < 4; k++)
                sum[k] = times_plus(spread(own_x[SPREAD(i + k)]), spread(own_y[SPREAD(i)]), sum[k]);
        }
        UNROLLED (int i = 0; i < 16; i++) {
            const uint n = first + 16 * i + part;
            const cvec a = spread(n < terms.y ? far_x[n] : (float2)0);
            const cvec b = spread(ys[SPREAD(part) + SPREAD(16 * i)]);
            if (first + 16 * i < middle)
                sum[4] = times_plus(a, b, sum[4]);
            else
                sum[5] = times_plus(a, b, sum[5]);
        }
        barrier(CLK_LOCAL_MEM_FENCE);
    }
    UNROLLED (int k = 0; k < 6; k++)
        parts[k < 4 ? 4 * quad + k : 4 * k + quad][part] = (float2)(sum[k].re, sum[k].im);
    barrier(CLK_LOCAL_MEM_FENCE);
    if (me < IQ_COLUMNS) {
        float2 total = 0;
        for (int i = 0; i < 16; i++)
            total += parts[me][i];
        sums[index].re[segment][me] = total.x;
        sums[index].im[segment][me] = total.y;
    }
}
