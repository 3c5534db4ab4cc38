/* Beams: weighted sums of frames that are moved to one time axis. The structs are the twins of
 * those in host/correlator/backend/beamformer.h, which explains them. Single precision throughout.
 *
 * A work-group of ITEMS makes a piece of a job's beams, RUN vectors of LANES samples each. */
enum { BEAM_GROUPS = 4, BEAMS = 5, BEAM_TAPS = 12, BEAM_PHASES = 512, BEAM_STRETCH = 256 };
#define PIECE (ITEMS * RUN * LANES)

struct beam_term {
    ulong at;
    uint type;
    int first, end, shift;
    float fraction, drift, gain;
    float q_sign, i_mean, q_mean, phase;
    uint step;
};

struct beam_job {
    ulong at;
    uint room, is_iq;
    uint starts[BEAM_GROUPS + 1], unused;
};

struct beam_moments {
    float powers[BEAMS], shared[2], own[2];
};

/* `type` is a constant wherever this is used. */
INLINE vec filter_typed(global const char *from, uint type, int apart, global const float *taps)
{
    vec sums[2] = {0, 0};
    UNROLLED (int tap = 0; tap < BEAM_TAPS; tap++)
        sums[tap % 2] += taps[tap] * source_vector(from + (tap * apart << type), type, 0);
    return sums[0] + sums[1];
}

/* Over the numbers n, n + apart and so on. */
INLINE vec filter(global const char *from, uint type, long n, int apart, global const float *taps)
{
    if (type == SAMPLE_I8)
        return filter_typed(from + n, SAMPLE_I8, apart, taps);
    if (type == SAMPLE_I16)
        return filter_typed(from + 2 * n, SAMPLE_I16, apart, taps);
    return filter_typed(from + 4 * n, SAMPLE_F32, apart, taps);
}

/* Adds the term's samples from `first` to RUN sums. One fraction serves the whole piece about
 * `middle`. */
INLINE void add_term(global const char *samples, global const float *filters,
                     global const struct beam_term *term, bool is_iq, int middle, int first,
                     cvec *sums)
{
    const int point = (int)rint((term->fraction + term->drift * middle) * BEAM_PHASES);
    const int phase = point & (BEAM_PHASES - 1);
    const int shift = term->shift + (point - phase) / BEAM_PHASES - (BEAM_TAPS / 2 - 1);
    global const float *taps = filters + (is_iq * BEAM_PHASES + phase) * BEAM_TAPS;
    global const char *from = samples + term->at;
    ROLLED (int r = 0; r < RUN; r++) {
        const int n = first + r * LANES;
        if (n < term->first || n >= term->end)
            continue;
        if (!is_iq) {
            sums[r].re += term->gain * filter(from, term->type, n + shift, 1, taps);
            continue;
        }
        const cvec z = parted(filter(from, term->type, 2 * (n + shift), 2, taps),
                              filter(from, term->type, 2 * (n + shift) + LANES, 2, taps));
        const float turns = term->phase + (float)as_int(term->step * n) * 0x1p-32f;
        sums[r] = times_plus(make_cvec((z.re - term->i_mean) * term->gain,
                                       (z.im - term->q_mean) * (term->gain * term->q_sign)),
                             phasor(turns + LANE_PLACES * ((float)as_int(term->step) * 0x1p-32f)),
                             sums[r]);
    }
}

/* `pieces` work-groups a job. Each group's sum first goes where the beam without it will be. */
kernel void GROUP_OF(ITEMS)
    form_beams(global uint *groups_run, global char *samples, global const float *filters,
               global const struct beam_job *jobs, global const struct beam_term *terms,
               uint pieces)
{
    count_group(groups_run);
    global const struct beam_job *job = jobs + get_group_id(0) / pieces;
    const int start = get_group_id(0) % pieces * PIECE;
    if (start >= (int)job->room)
        return;
    const int first = start + get_local_id(0) * RUN * LANES, parts = 1 + job->is_iq;
    const size_t apart = job->room / LANES * parts;
    global vec *out = (global vec *)(samples + job->at) + first / LANES * parts;
    ROLLED (int group = 0; group < BEAM_GROUPS; group++) {
        cvec sums[RUN];
        for (int r = 0; r < RUN; r++)
            sums[r] = make_cvec(0, 0);
        for (uint t = job->starts[group]; t < job->starts[group + 1]; t++)
            add_term(samples, filters, terms + t, job->is_iq, start + PIECE / 2, first, sums);
        for (int r = 0; r < RUN; r++) {
            if (job->is_iq)
                store_interleaved(sums[r], out + group * apart + 2 * r);
            else
                out[group * apart + r] = sums[r].re;
        }
    }
    /* Nothing is subtracted, so that a beam is exactly 0 where it has no term. */
    for (global vec *at = out; at < out + RUN * parts; at++) {
        const vec a = at[0], b = at[apart], c = at[2 * apart], d = at[3 * apart];
        at[0] = b + (c + d);
        at[apart] = a + (c + d);
        at[2 * apart] = (a + b) + d;
        at[3 * apart] = (a + b) + c;
        at[4 * apart] = (a + b) + (c + d);
    }
}

/* A work-item a stretch, `stretches` of them a job and `count` in all. */
kernel void GROUP_OF(ITEMS)
    sum_moments(global uint *groups_run, global const char *samples,
                global const struct beam_job *jobs, global const struct beam_term *terms,
                uint stretches, uint count, global struct beam_moments *moments)
{
    count_group(groups_run);
    const uint item = get_global_id(0);
    if (item >= count)
        return;
    global const struct beam_job *job = jobs + item / stretches;
    global const char *beams = samples + job->at;
    const uint room = job->room, first = item % stretches * BEAM_STRETCH;
    vec powers[BEAMS] = {0, 0, 0, 0, 0}, shared[2] = {0, 0}, own[2] = {0, 0};
    global const struct beam_term *term = terms + job->starts[0];
    for (uint n = first; !job->is_iq && n < first + BEAM_STRETCH && n + LANES < room; n += LANES) {
        const vec all = source_vector(beams, SAMPLE_F32, BEAM_GROUPS * room + n);
        powers[BEAM_GROUPS] += all * all;
        UNROLLED (int group = 0; group < BEAM_GROUPS; group++) {
            const vec others = source_vector(beams, SAMPLE_F32, group * room + n);
            powers[group] += others * others;
            shared[0] += (all - others) * others;
            shared[1] += (all - others) * source_vector(beams, SAMPLE_F32, group * room + n + 1);
        }
        if ((int)n >= term->first && (int)n < term->end) {
            const int at = n + term->shift + (int)(term->drift * n);
            const vec x = source_vector(samples + term->at, term->type, at);
            own[0] += x * x;
            own[1] += x * source_vector(samples + term->at, term->type, at + 1);
        }
    }
    UNROLLED (int beam = 0; beam < BEAMS; beam++)
        moments[item].powers[beam] = lane_sum(powers[beam]);
    UNROLLED (int lag = 0; lag < 2; lag++) {
        moments[item].shared[lag] = lane_sum(shared[lag]);
        moments[item].own[lag] = lane_sum(own[lag]);
    }
}
