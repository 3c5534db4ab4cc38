/* From samples to the spectra of spectrum.cl. */

/* Place n of the transform's input. A frame of the full search whose definition has a `size` below
 * 2 BINS repeats there right after its end. With the option REPEATED that is copied into the spare
 * room, half before the frame and half after, so that the two transforms agree further from the
 * range. */
INLINE float read_place(global const char *from, struct signal signal, uint type, uint size, int n)
{
    const bool repeats = FOLDED ? REPEATED * signal.is_whole : true;
    const bool before = repeats & (n >= BINS + (int)signal.count / 2);
    n = repeats ? (before ? n - 2 * BINS : n) & (size - 1) : n;
    const float value = n < (int)signal.count ? read_number(from, type, n) : 0;
    return before ? -value : value;
}

/* `type` is a constant wherever this is used. */
INLINE void read_samples(global const char *from, struct signal signal, uint type, uint size,
                         cvec *v)
{
    UNROLLED (int j = 0, n = get_local_id(0); j < RADIX; j++, n += ITEMS)
        v[j] = make_cvec(read_place(from, signal, type, size, n),
                         FOLDED ? -read_place(from, signal, type, size, n + BINS) : 0);
}

/* The power of two that brings the group's largest sample to between 1/64 and 1/32. No sum of
 * products of such bins is past the range of a half. `largest` has been set to 0. */
INLINE float group_gain(const cvec *v, local uint *largest)
{
    float own = 0;
    UNROLLED (int j = 0; j < RADIX; j++)
        own = fmax(own, fmax(fabs(v[j].re), fabs(v[j].im)));
    atomic_max(largest, as_uint(own));
    barrier(CLK_LOCAL_MEM_FENCE);
    return as_float((248 - min(max(*largest >> 23, 1u), 247u)) << 23);
}

/* Moves the signal `start` samples later. u[e] is bin column + COLUMNS e. */
INLINE void delay_bins(cvec *u, uint column, int start)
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
    if (signal.type == SAMPLE_I8)
        read_samples(samples + signal.at, signal, SAMPLE_I8, size, v);
    else if (signal.type == SAMPLE_I16)
        read_samples(samples + signal.at, signal, SAMPLE_I16, size, v);
    else
        read_samples(samples + signal.at, signal, SAMPLE_F32, size, v);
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
