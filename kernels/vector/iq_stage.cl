/* From a job's I/Q to planes of floats, whose plain products are the correlation's terms.
 *
 * A work-item's room is four planes of `plane` floats: the real and imaginary parts of x, from
 * sample -IQ_MARGIN, and those of y. */

struct staged {
    global float *x_re, *x_im, *y_re, *y_im;
};

/* Writes the source less its mean, and returns its mean power. */
INLINE float split_typed(global const char *restrict from, uint type, uint count, float q_sign,
                         global float *restrict re, global float *restrict im)
{
    const uint whole = count / LANES * LANES;
    vec low = 0, high = 0;
    for (long n = 0; n < whole; n += LANES) {
        low += source_vector(from + (2 * n << type), type, 0);
        high += source_vector(from + (2 * n << type), type, LANES);
    }
    float2 mean = parity_sums(low + high);
    for (uint n = whole; n < count; n++)
        mean += (float2)(source_sample(from, type, 2 * n), source_sample(from, type, 2 * n + 1));
    mean /= count;

    vec i_power = 0, q_power = 0;
    for (long n = 0; n < whole; n += LANES) {
        low = source_vector(from + (2 * n << type), type, 0);
        high = source_vector(from + (2 * n << type), type, LANES);
        AS_IS(low);
        AS_IS(high);
        vec i = SHUFFLE(low, high, EVERY_SECOND(0)) - mean.x;
        vec q = (SHUFFLE(low, high, EVERY_SECOND(1)) - mean.y) * q_sign;
        *(global vec *)(re + n) = i;
        *(global vec *)(im + n) = q;
        i_power += i * i;
        q_power += q * q;
    }
    float power = lane_sum(i_power + q_power);
    for (uint n = whole; n < count; n++) {
        re[n] = source_sample(from, type, 2 * n) - mean.x;
        im[n] = (source_sample(from, type, 2 * n + 1) - mean.y) * q_sign;
        power += re[n] * re[n] + im[n] * im[n];
    }
    return power / count;
}

static __attribute__((noinline)) float split(global const char *samples, struct iq_source source,
                                             float q_sign, global float *re, global float *im)
{
    global const char *from = samples + source.at;
    if (source.type == SAMPLE_I8)
        return split_typed(from, SAMPLE_I8, source.count, q_sign, re, im);
    if (source.type == SAMPLE_I16)
        return split_typed(from, SAMPLE_I16, source.count, q_sign, re, im);
    return split_typed(from, SAMPLE_F32, source.count, q_sign, re, im);
}

/* Rounding gathers in a phasor that is turned step by step, so it is made anew this often. */
enum { TURN_RUN = 32 * LANES };

static void turn_window(const struct iq_job *job, float gain, global float *restrict re,
                        global float *restrict im)
{
    const uint count = job->window.count, step = job->step;
    for (uint n = count; n % LANES != 0; n++)
        re[n] = im[n] = 0;
    const cvec onward = phasor((vec)iq_turns(step, LANES));
    const vec lane_turns = convert_vec(LANE_NUMBERS) * iq_turns(step, 1);
    for (uint first = 0; first < count; first += TURN_RUN) {
        cvec turn = phasor(iq_turns(step, first) + lane_turns);
        turn = make_cvec(turn.re * gain, turn.im * gain);
        for (long n = first, end = SMALLER(first + TURN_RUN, count); n < end; n += LANES) {
            global vec *i = (global vec *)(re + n), *q = (global vec *)(im + n);
            cvec turned = times(make_cvec(*i, *q), turn);
            *i = turned.re;
            *q = turned.im;
            turn = times(turn, onward);
        }
    }
}

INLINE struct staged stage(global const char *samples, const struct iq_job *job, global float *room,
                           uint plane)
{
    struct staged to = {room + IQ_MARGIN, room + plane + IQ_MARGIN, room + 2 * plane,
                        room + 3 * plane};
    float x_power = split(samples, job->whole, job->whole.q_sign, to.x_re, to.x_im);
    float y_power = split(samples, job->window, -job->window.q_sign, to.y_re, to.y_im);
    const int count = job->whole.count;
    for (int n = count; n < (int)job->extent; n++) {
        to.x_re[n] = to.x_re[n - count];
        to.x_im[n] = to.x_im[n - count];
    }
    for (int n = -1; n >= -IQ_MARGIN; n--) {
        to.x_re[n] = to.x_re[n + count];
        to.x_im[n] = to.x_im[n + count];
    }
    turn_window(job, 1 / (sqrt(x_power) * sqrt(y_power)), to.y_re, to.y_im);
    return to;
}

INLINE cvec staged_x(const struct staged *staged, long n)
{
    return make_cvec(load_floats(staged->x_re + n), load_floats(staged->x_im + n));
}
