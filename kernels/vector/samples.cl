/* From a frame's samples, of any type, to a sheet. */

/* A run of samples; the twin of struct vector_source on the host. */
struct source {
    ulong at; /* bytes from the start of the batch's samples */
    uint count;
    uint type;
    float scale;
    uint place; /* what the kernel that takes it says */
};

/* Whole vectors `from` to `to` of the sheet; sample n of the source goes to place n + shift. */
INLINE void copy_vectors(global const char *restrict samples, uint type, float scale, int shift,
                         int from, int to, global vec *restrict sheet)
{
    while (from < to) {
        int count = SMALLER(to - from, COLUMNS - from % COLUMNS);
        global vec *out = sheet + time_vector(from);
        global const char *in = samples + ((long)(from * LANES - shift) << type);
        for (long i = 0; i < count; i++)
            out[i] = scale * source_vector(in + (i * LANES << type), type, 0);
        from += count;
    }
}

/* Puts the source at places `shift` onwards, as far as those are within the sheet. */
INLINE void copy_samples(global const char *batch, struct source source, int shift,
                         global vec *sheet)
{
    global const char *samples = batch + source.at;
    int start = LARGER(shift, 0), end = SMALLER(shift + (int)source.count, SIZE);
    int from = (start + LANES - 1) / LANES, to = LARGER(end / LANES, from);
    if (source.type == SAMPLE_I8)
        copy_vectors(samples, SAMPLE_I8, source.scale, shift, from, to, sheet);
    else if (source.type == SAMPLE_I16)
        copy_vectors(samples, SAMPLE_I16, source.scale, shift, from, to, sheet);
    else
        copy_vectors(samples, SAMPLE_F32, source.scale, shift, from, to, sheet);
    for (int n = start; n < end; n++) {
        if (n == from * LANES)
            n = to * LANES;
        if (n < end)
            ((global float *)(sheet + time_vector(n / LANES)))[n % LANES] =
                source.scale * source_sample(samples, source.type, n - shift);
    }
}

INLINE void clear_vectors(int from, int to, global vec *sheet)
{
    for (int i = from; i < to; i++)
        sheet[time_vector(i)] = 0;
}

/* The source, from place `start` on and round the end, with zeros elsewhere. It comes again every
 * `period` places, which is SIZE or divides it. */
static __attribute__((noinline)) void sheet_load(global const char *batch, struct source source,
                                                 int start, int period, global vec *sheet)
{
    int end = start + (int)source.count;
    if (period < SIZE) {
        clear_vectors(0, SIZE / LANES, sheet);
    } else {
        clear_vectors(LARGER(end - SIZE, 0) / LANES, (start + LANES - 1) / LANES, sheet);
        clear_vectors(end / LANES, SIZE / LANES, sheet);
    }
    for (int shift = end > period ? start - period : start; shift < SIZE; shift += period)
        copy_samples(batch, source, shift, sheet);
}
