/* From samples to the spectra of spectrum.cl. */

/* `type` is a constant wherever this is used. */
INLINE void read_samples(global const char *from, uint type, uint count, uint size, cvec v[RADIX])
{
    const uint me = get_local_id(0);
    UNROLLED (int j = 0; j < RADIX; j++) {
#if FOLDED
        global const char *own = from + (me << type);
        const int n = ITEMS * j, left = (int)count - (int)me;
        v[j] = make_cvec(n < left ? read_number(own, type, n) : 0,
                         n + BINS < left ? -read_number(own, type, n + BINS) : 0);
#else
        const uint n = (me + ITEMS * j) & (size - 1);
        v[j] = make_cvec(n < count ? read_number(from, type, n) : 0, 0);
#endif
    }
}

/* A frame whose definition has a `size` below 2 BINS repeats there right after its end. Copying
 * that into the spare room, half before it and half after, makes the two agree further from the
 * range. */
INLINE float read_repeated(global const char *from, struct signal signal, uint size, uint place)
{
    const bool before = place >= BINS + signal.count / 2;
    const uint n = (before ? place - 2 * BINS : place) & (size - 1);
    const float value = n < signal.count ? read_number(from, signal.type, n) : 0;
    return before ? -value : value;
}

/* The power of two that brings the group's largest sample to between 1/64 and 1/32. No sum of
 * products of such bins is past the range of a half. `largest` has been set to 0. */
INLINE float group_gain(const cvec v[RADIX], local uint *largest)
{
    float own = 0;
    UNROLLED (int j = 0; j < RADIX; j++)
        own = fmax(own, fmax(fabs(v[j].re), fabs(v[j].im)));
    atomic_max(largest, as_uint(own));
    barrier(CLK_LOCAL_MEM_FENCE);
    return as_float((248 - min(max(*largest >> 23, 1u), 247u)) << 23);
}

/* Moves the signal `start` samples later. u[e] is bin column + COLUMNS e. */
INLINE void delay_bins(cvec u[16], uint column, int start)
{
    const uint quarters = (uint)(start % (4 * BINS) + 4 * BINS);
    const cvec step = phasor(quarters % 16 * (1.0f / 16));
    cvec turn = phasor((4 * column + FOLDED) * quarters % (4 * BINS) * (0.25f / BINS));
    UNROLLED (int e = 0; e < 16; e++, turn = times(turn, step))
        u[e] = times(u[e], turn);
}

/* A work-group a signal. */
kernel void GROUP_OF(ITEMS)
    spectra(global uint *groups_run, global const char *samples,
            global const struct signal *signals, uint size, global struct spectrum *spectra)
{
    GROUP_SHARED cell sheet[16 * PITCH];
    GROUP_SHARED uint largest;
    count_group(groups_run);
    const struct signal signal = signals[get_group_id(0)];
    global struct spectrum *spectrum = spectra + get_group_id(0);
    if (get_local_id(0) == 0)
        largest = 0;
    barrier(CLK_LOCAL_MEM_FENCE);

    cvec v[RADIX];
    if (FOLDED && signal.is_whole && size < 2 * BINS)
        UNROLLED (uint j = 0, place = get_local_id(0); j < RADIX; j++, place += ITEMS)
            v[j] = make_cvec(read_repeated(samples + signal.at, signal, size, place),
                             -read_repeated(samples + signal.at, signal, size, place + BINS));
    else if (signal.type == SAMPLE_I8)
        read_samples(samples + signal.at, SAMPLE_I8, signal.count, size, v);
    else if (signal.type == SAMPLE_I16)
        read_samples(samples + signal.at, SAMPLE_I16, signal.count, size, v);
    else
        read_samples(samples + signal.at, SAMPLE_F32, signal.count, size, v);
    const float gain = group_gain(v, &largest);
    if (get_local_id(0) == 0)
        spectrum->level = fabs(signal.scale) / gain * (FOLDED ? 1 : sqrt(size * (1.0f / BINS)));
    UNROLLED (int j = 1; j < RADIX; j++)
        v[j] = FOLDED ? times(v[j], phasor(j * (ALPHA / RADIX))) : v[j];
    first_passes(v, 0, ALPHA, copysign(gain, signal.scale), sheet);

    UNROLLED (int round = 0; round < ROUNDS; round++) {
        const uint column = column_of(round);
        if (column >= COLUMNS)
            continue;
        cvec u[16];
        last_pass(sheet, column, u);
        if (signal.start != 0)
            delay_bins(u, column, signal.start);
        global half *to = (global half *)(spectrum->bins + column);
        UNROLLED (int e = 0; e < 16; e++)
            vstorea_half2(float2_of(u[e]), COLUMNS * e, to);
    }
}
