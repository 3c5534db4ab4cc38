/* The coherent search over lag and carrier, either side of clFFT. It follows
 * kernels/gpu/iq_sums.cl.
 *
 *   rows  [lag][size] complex: clFFT's input or output */

/* A work-group a row, which is lag `first` + row. Rows past the span are zeros. */
kernel void multiply(global uint *groups_run, struct iq_job job, uint plane,
                     global const float2 *planes, uint first, global float2 *rows)
{
    count_group(groups_run);
    const uint row = get_group_id(0), lag = first + row;
    global const float2 *x = plane_of(planes, plane, job.whole) + (job.lag + (int)lag);
    global const float2 *y = plane_of(planes, plane, job.window);
    for (uint i = get_local_id(0); i < job.size; i += get_local_size(0)) {
        const uint2 terms = iq_terms(&job, i, 0);
        cvec sum = make_cvec(0, 0);
        for (uint n = terms.x; n < terms.y && lag < job.span; n++)
            sum = times_plus(spread(x[n]), conjugate(spread(y[n])), sum);
        rows[(size_t)row * job.size + i] = (float2)(sum.re, sum.im);
    }
}

/* A work-item a bin. */
kernel void keep_tops(global uint *groups_run, struct iq_job job, global const float2 *rows,
                      uint first, uint row_count, global struct iq_top *tops)
{
    count_group(groups_run);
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
