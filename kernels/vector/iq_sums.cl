/* The coherent correlation at a few lags, summed by segment. No transform is used: so few lags are
 * cheaper as plain sums. Lanes are neighbouring samples. The work-items take turns at the jobs.
 */

/* The sum of each of four vectors' lanes. */
INLINE float4 four_lane_sums(vec *v)
{
    transpose_quads(v);
    vec quads = (v[0] + v[1]) + (v[2] + v[3]);
    float8 eight = FOLD_TO_8(quads, SUM);
    return eight.lo + eight.hi;
}

INLINE void sum_four_lags(const struct staged *staged, const int *four, uint2 terms,
                          global float *re_out, global float *im_out)
{
    const long lags[4] = {four[0], four[1], four[2], four[3]};
    vec re[4] = {0, 0, 0, 0}, im[4] = {0, 0, 0, 0};
    ROLLED (long n = terms.x; n < terms.y; n += LANES) {
        cvec y = make_cvec(*(global const vec *)(staged->y_re + n),
                           *(global const vec *)(staged->y_im + n));
        UNROLLED (int i = 0; i < 4; i++) {
            cvec x = staged_x(staged, n + lags[i]);
            AS_IS(x.re);
            AS_IS(x.im);
            cvec sum = times_plus(x, y, make_cvec(re[i], im[i]));
            re[i] = sum.re;
            im[i] = sum.im;
        }
    }
    *(global float4 *)re_out = four_lane_sums(re);
    *(global float4 *)im_out = four_lane_sums(im);
}

kernel void sum_segments(global uint *groups_run, global const char *samples,
                         global const struct iq_job *jobs, uint job_count, global float *room,
                         uint plane, global struct iq_sums *sums)
{
    count_group(groups_run);
    room += get_global_id(0) * 4 * plane;
    for (uint j = get_global_id(0); j < job_count; j += get_global_size(0)) {
        const struct iq_job job = jobs[j];
        const struct staged staged = stage(samples, &job, room, plane);
        int lags[IQ_COLUMNS];
        for (int i = 0; i < IQ_COLUMNS; i++)
            lags[i] = iq_lag(&job, i);
        for (uint segment = 0; segment < IQ_SEGMENTS; segment++) {
            ROLLED (int i = 0; i < IQ_COLUMNS; i += 4)
                sum_four_lags(&staged, lags + i, iq_terms(&job, segment, i),
                              sums[j].re[segment] + i, sums[j].im[segment] + i);
        }
    }
}
