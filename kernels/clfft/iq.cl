/* The coherent kernels for GPUs. Single precision, in work-groups of GROUP.
 *
 *   room   [job][2][plane] complex: x from sample -IQ_MARGIN, and y, as `stage` leaves them
 *   rows   [lag][size] complex: clFFT's input or output */

INLINE float2 read_iq(global const char *samples, struct iq_source source, uint n)
{
    global const char *from = samples + source.at;
    float2 z = source.type == SAMPLE_I8    ? convert_float2(((global const char2 *)from)[n])
               : source.type == SAMPLE_I16 ? convert_float2(((global const short2 *)from)[n])
                                           : ((global const float2 *)from)[n];
    return (float2)(z.x, z.y * source.q_sign);
}

INLINE float2 product(float2 a, float2 b)
{
    return (float2)(a.x * b.x - a.y * b.y, a.x * b.y + a.y * b.x);
}

/* Every work-item of the group calls it, and gets the sum of their `own`. */
INLINE float4 group_sum(float4 own, local float4 *shared)
{
    shared[get_local_id(0)] = own;
    barrier(CLK_LOCAL_MEM_FENCE);
    float4 sum = 0;
    for (int i = 0; i < GROUP; i++)
        sum += shared[i];
    return sum;
}

/* A work-group a job. Leaves x and y such that their plain products are the correlation's terms. */
kernel void stage(global const char *samples, global const struct iq_job *jobs, global float2 *room,
                  uint plane)
{
    local float4 sums[GROUP], powers[GROUP];
    const struct iq_job job = jobs[get_group_id(0)];
    const uint me = get_local_id(0), count = job.whole.count, window = job.window.count;
    float4 own = 0;
    for (uint n = me; n < count; n += GROUP)
        own.lo += read_iq(samples, job.whole, n);
    for (uint n = me; n < window; n += GROUP)
        own.hi += read_iq(samples, job.window, n);
    const float4 counts = (float4)((float2)count, (float2)window);
    const float4 means = group_sum(own, sums) / counts;

    own = 0;
    for (uint n = me; n < count; n += GROUP) {
        float2 z = read_iq(samples, job.whole, n) - means.lo;
        own.lo += z * z;
    }
    for (uint n = me; n < window; n += GROUP) {
        float2 z = read_iq(samples, job.window, n) - means.hi;
        own.hi += z * z;
    }
    const float4 squares = group_sum(own, powers) / counts;
    const float gain = 1 / (sqrt(squares.x + squares.y) * sqrt(squares.z + squares.w));

    global float2 *x = room + get_group_id(0) * 2 * plane, *y = x + plane;
    for (uint i = me; i < job.extent + IQ_MARGIN; i += GROUP)
        x[i] = read_iq(samples, job.whole, (i + IQ_MARGIN * (count - 1)) % count) - means.lo;
    for (uint n = me; n < window; n += GROUP) {
        float2 z = (read_iq(samples, job.window, n) - means.hi) * (float2)(gain, -gain);
        cvec turn = phasor(iq_turns(job.step, n));
        y[n] = product(z, (float2)(turn.re, turn.im));
    }
}

INLINE float2 sum_run(global const float2 *room, uint plane, int lag, uint2 terms)
{
    global const float2 *x = room + (IQ_MARGIN + lag), *y = room + plane;
    float2 sum = 0;
    for (uint n = terms.x; n < terms.y; n++)
        sum += product(x[n], y[n]);
    return sum;
}

/* A work-group a job; neighbouring work-items take neighbouring lags. */
kernel void sum_segments(global const struct iq_job *jobs, global const float2 *room, uint plane,
                         global struct iq_sums *sums)
{
    const size_t j = get_group_id(0);
    const struct iq_job job = jobs[j];
    for (uint i = get_local_id(0); i < IQ_SEGMENTS * IQ_COLUMNS; i += GROUP) {
        uint segment = i / IQ_COLUMNS, column = i % IQ_COLUMNS;
        float2 sum = sum_run(room + j * 2 * plane, plane, iq_lag(&job, column),
                             iq_terms(&job, segment, column));
        sums[j].re[segment][column] = sum.x;
        sums[j].im[segment][column] = sum.y;
    }
}

/* A work-group a row, which is lag `first` + row. Rows past the span are zeros. */
kernel void multiply(struct iq_job job, global const float2 *room, uint plane, uint first,
                     global float2 *rows)
{
    const uint row = get_group_id(0), lag = first + row;
    for (uint i = get_local_id(0); i < job.size; i += GROUP)
        rows[(size_t)row * job.size + i] =
            lag < job.span ? sum_run(room, plane, job.lag + lag, iq_terms(&job, i, 0)) : (float2)0;
}

/* A work-item a bin. */
kernel void keep_tops(struct iq_job job, global const float2 *rows, uint first, uint row_count,
                      global struct iq_top *tops)
{
    const uint k = get_global_id(0);
    if (k > 2 * job.reach)
        return;
    struct iq_top top = {0, 0, 0};
    if (first > 0)
        top = tops[k];
    for (uint row = 0; row < row_count; row++) {
        float2 z = rows[(size_t)row * job.size + ((k - job.reach) & (job.size - 1))];
        float power = z.x * z.x + z.y * z.y;
        top.total += power;
        if (power > top.power && first + row < job.lags) {
            top.power = power;
            top.lag = first + row;
        }
    }
    tops[k] = top;
}
