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

struct __attribute__((packed)) line {
    VECTOR_OF(int) v;
};

/* Copies `count` bytes, or clears them if there is no `from`. */
static __attribute__((noinline)) void put_bytes(global char *restrict to,
                                                global const char *restrict from, int count)
{
    const int size = sizeof(struct line);
    for (int n = 0; count < size && n < count; n++)
        to[n] = from ? from[n] : 0;
    for (int n = 0; count >= size && n < count; n += size) {
        const int at = SMALLER(n, count - size);
        ((global struct line *)(to + at))->v =
            from ? ((global const struct line *)(from + at))->v : 0;
    }
}

/* The bins of the source, placed as by sheet_load. `spare` is another sheet. */
INLINE void transform_source(global const struct twiddles *twiddles, global const char *batch,
                             struct source source, int start, int period, global vec *sheet,
                             global vec *spare)
{
    if (source.type != SAMPLE_I8 || period < SIZE) {
        sheet_load(batch, source, start, period, sheet);
        transform_forward(twiddles, sheet);
        return;
    }
    global char *bytes = (global char *)spare;
    const int count = source.count, before_end = SMALLER(count, SIZE - start),
              wrapped = count - before_end;
    if (before_end < SIZE) {
        put_bytes(bytes, batch + source.at + before_end, wrapped);
        put_bytes(bytes + wrapped, 0, start - wrapped);
        put_bytes(bytes + start, batch + source.at, before_end);
        put_bytes(bytes + start + before_end, 0, SIZE - start - before_end);
    }
    /* The frame that follows in the batch is usually the next to be transformed. */
    transform_bytes(twiddles, before_end < SIZE ? bytes : batch + source.at, source.scale,
                    batch + source.at + count, sheet);
}
