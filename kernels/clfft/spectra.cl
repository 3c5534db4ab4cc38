/* What goes into clFFT, and the spectra that come out. Single precision throughout.
 *
 *   rows     [row][size] complex: clFFT's input or output; it always transforms forward
 *   spectra  [signal][size / 2] complex; the first holds bins 0 and size / 2, which are real
 *
 * `tiles` work-groups share a row, and neighbouring work-items take neighbouring elements. Any
 * work-group size gives the same bits. */

uint tile_row(uint tiles)
{
    return (uint)get_group_id(0) / tiles;
}

uint tile_start(uint tiles)
{
    return (uint)get_group_id(0) % tiles * (uint)get_local_size(0) + (uint)get_local_id(0);
}

uint tile_step(uint tiles)
{
    return tiles * (uint)get_local_size(0);
}

float2 times(float2 a, float2 b)
{
    return (float2)(a.x * b.x - a.y * b.y, a.x * b.y + a.y * b.x);
}

/* Row r is signal first + r, padded with zeros. */
kernel void load_signals(global uint *groups_run, global const char *samples,
                         global const struct signal *signals, uint first, uint size, uint tiles,
                         global float2 *rows)
{
    count_group(groups_run);
    struct signal signal = signals[first + tile_row(tiles)];
    global const char *from = samples + signal.at;
    global float2 *row = rows + (size_t)tile_row(tiles) * size;
    for (uint place = tile_start(tiles); place < size; place += tile_step(tiles)) {
        uint n = (place - signal.start) & (size - 1);
        float value = n < signal.count ? read_number(from, signal.type, n) : 0;
        row[place] = (float2)(value * signal.scale, 0);
    }
}

/* A real signal's upper bins repeat its lower ones. */
kernel void keep_spectra(global uint *groups_run, global const float2 *rows, uint first, uint size,
                         uint tiles, global float2 *spectra)
{
    count_group(groups_run);
    uint bins = size / 2;
    global const float2 *row = rows + (size_t)tile_row(tiles) * size;
    global float2 *spectrum = spectra + (size_t)(first + tile_row(tiles)) * bins;
    for (uint k = tile_start(tiles); k < bins; k += tile_step(tiles))
        spectrum[k] = k == 0 ? (float2)(row[0].x, row[bins].x) : row[k];
}

/* Row r is phase p = (first + r) % phases of job first_job + (first + r) / phases: the one-sided
 * product, advanced by p / phases of a sample. It is conjugated, so that the forward transform
 * gives the correlation as its real part and minus the Hilbert transform as its imaginary part. */
kernel void multiply(global uint *groups_run, global const float2 *spectra,
                     global const struct job *jobs, uint first_job, uint first, uint phases,
                     uint size, uint tiles, global float2 *rows)
{
    count_group(groups_run);
    uint bins = size / 2, line = first + tile_row(tiles), phase = line % phases;
    struct job job = jobs[first_job + line / phases];
    global const float2 *whole = spectra + (size_t)job.whole * bins;
    global const float2 *part = spectra + (size_t)job.part * bins;
    global float2 *row = rows + (size_t)tile_row(tiles) * size;
    float scale = 1 / ((float)size * (float)job.window);
    float radians_per_bin = -2 * M_PI_F * (float)phase / (float)(phases * size);
    for (uint k = tile_start(tiles); k < size; k += tile_step(tiles)) {
        float2 product = 0;
        if (k == 0)
            product.x = whole[0].x * part[0].x;
        else if (k == bins)
            product.x = whole[0].y * part[0].y;
        else if (k < bins)
            product = 2 * times(whole[k] * (float2)(1, -1), part[k]);
        if (phase > 0 && k <= bins) {
            float cosine, sine = sincos(radians_per_bin * (float)k, &cosine);
            product = times(product, (float2)(cosine, sine));
        }
        row[k] = product * scale;
    }
}
