/* The search over lag and carrier, by one work-item. Lanes are neighbouring lags, so each has a
 * transform of its own down an array of vectors, and no lane meets another until the end. */

/* What a bin has met so far, lane by lane. */
struct record {
    vec power, total;
    ivec lag;
};

/* So many complex vectors fit the first-level cache. */
enum { CACHED_POINTS = 2048 / LANES };

/* Two radix-2 steps of decimation in frequency, over runs of `span` points. */
static void pass_of_four(global cvec *points, int count, int span, global const float2 *twiddles,
                         int size)
{
    const long apart = span / 4, stride = size / span;
    for (long start = 0; start < count; start += span) {
        global cvec *at = points + start;
        ROLLED (long i = 0; i < apart; i++) {
            cvec v[4] = {at[i], at[i + apart], at[i + 2 * apart], at[i + 3 * apart]};
            dft4(v);
            at[i] = v[0];
            at[i + apart] = times(v[2], spread(twiddles[2 * i * stride]));
            at[i + 2 * apart] = times(v[1], spread(twiddles[i * stride]));
            at[i + 3 * apart] = times(v[3], spread(twiddles[3 * i * stride]));
        }
    }
}

/* In place. Bin k ends at the place whose bits are k's reversed. */
static void transform(global cvec *points, int size, global const float2 *twiddles)
{
    int run = size;
    for (; run > CACHED_POINTS; run /= 4)
        pass_of_four(points, size, run, twiddles, size);
    for (global cvec *start = points; start < points + size; start += run) {
        int span = run;
        for (; span >= 4; span /= 4)
            pass_of_four(start, run, span, twiddles, size);
        for (int i = 0; span == 2 && i < run; i += 2) {
            cvec v[2] = {start[i], start[i + 1]};
            dft2(v);
            start[i] = v[0];
            start[i + 1] = v[1];
        }
    }
}

static void multiply(const struct staged *staged, const struct iq_job *job, long lag,
                     global cvec *points)
{
    const long count = job->window.count, length = job->length;
    global cvec *out = points;
    for (long first = 0; first < count; first += length) {
        cvec sum = make_cvec(0, 0);
        ROLLED (long n = first, end = SMALLER(first + length, count); n < end; n++)
            sum = times_plus(staged_x(staged, lag + n), make_cvec(staged->y_re[n], staged->y_im[n]),
                             sum);
        *out++ = sum;
    }
    for (; out < points + job->size; out++)
        *out = make_cvec(0, 0);
}

/* The twiddles, and the place of each bin from -reach to reach. `size` is a power of two, and at
 * least LANES. */
static void fill_tables(int size, int reach, global float *twiddles, global int *places)
{
    for (int first = 0; first < size; first += LANES) {
        const cvec twiddle = phasor(convert_vec(first + LANE_NUMBERS) / size);
        UNROLLED (int lane = 0; lane < LANES; lane++) {
            twiddles[2 * (first + lane)] = twiddle.re[lane];
            twiddles[2 * (first + lane) + 1] = twiddle.im[lane];
        }
    }
    for (int first = 0; first <= 2 * reach; first += LANES) {
        const ivec bin = first - reach + LANE_NUMBERS;
        ivec place = 0;
        for (int bit = 1; bit < size; bit *= 2)
            place = 2 * place - ((bin & bit) != 0);
        for (int lane = 0; lane < LANES && first + lane <= 2 * reach; lane++)
            places[first + lane] = place[lane];
    }
}

/* Of lanes that are as high, the first. */
INLINE struct iq_top top_of(global const struct record *record)
{
    const float power = lane_largest(record->power);
    const int lane =
        -lane_largest(record->power == power ? -convert_vec(LANE_NUMBERS) : (vec)(1 - LANES));
    return (struct iq_top){power, lane_sum(record->total),
                           ((global const int *)&record->lag)[lane]};
}

/* `points` has room for job.size, and after them for a record a bin, a twiddle a point and a place
 * a bin. */
kernel void sweep(global uint *groups_run, global const char *samples, struct iq_job job,
                  global float *room, uint plane, global cvec *points, global struct iq_top *tops)
{
    count_group(groups_run);
    const struct staged staged = stage(samples, &job, room, plane);
    const int bins = 2 * job.reach + 1;
    global struct record *records = (global struct record *)(points + job.size);
    global float2 *twiddles = (global float2 *)(records + bins);
    global int *places = (global int *)(twiddles + job.size);
    fill_tables(job.size, job.reach, (global float *)twiddles, places);
    for (int k = 0; k < bins; k++) {
        records[k].power = records[k].total = 0;
        records[k].lag = 0;
    }
    for (int first = 0; first < (int)job.span; first += LANES) {
        multiply(&staged, &job, job.lag + first, points);
        transform(points, job.size, twiddles);
        const ivec lags = first + LANE_NUMBERS;
        const ivec in_span = lags < (int)job.span, in_range = lags < (int)job.lags;
        ROLLED (long k = 0; k < bins; k++) {
            cvec z = points[places[k]];
            vec power = z.re * z.re + z.im * z.im, top = records[k].power;
            ivec higher = in_range & (power > top);
            records[k].total += in_span ? power : 0;
            records[k].power = higher ? power : top;
            records[k].lag = higher ? lags : records[k].lag;
        }
    }
    for (int k = 0; k < bins; k++)
        tops[k] = top_of(records + k);
}
