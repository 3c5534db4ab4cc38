/* Numbers of any sample type, as floats. */

struct __attribute__((packed)) bytes {
    VECTOR_OF(char) v;
};

struct __attribute__((packed)) shorts {
    VECTOR_OF(short) v;
};

INLINE float source_sample(global const char *samples, uint type, uint n)
{
    if (type == SAMPLE_I8)
        return samples[n];
    if (type == SAMPLE_I16)
        return ((global const short *)samples)[n];
    return ((global const float *)samples)[n];
}

INLINE vec source_vector(global const char *samples, uint type, uint n)
{
    if (type == SAMPLE_I8)
        return convert_vec(((global const struct bytes *)(samples + n))->v);
    if (type == SAMPLE_I16)
        return convert_vec(((global const struct shorts *)(samples + 2 * n))->v);
    return load_floats((global const float *)samples + n);
}
