/* Tracking, as an X-engine: three kernels from samples to peaks.
 *
 *   packed  [BAND_VECTORS][CHUNKS][signal][CHUNK] bins; each lane keeps to one sub-band, so a
 *           product is summed with no shuffle
 *   norms   [signal][BAND_VECTORS], the root of each sub-band's power
 *   sums    [place / LANES][BAND_VECTORS][re, im][place % LANES], where a place is one pair of a
 *           tile: tile x TILE_PAIRS + window x TILE_WHOLES + whole
 *
 * A packed bin is two 16-bit integers, re in the low half, so that a complex multiply-add is two
 * dot products. Each sub-band is scaled to a norm of PACKED_NORM. So no bin can overflow, nor, by
 * the Cauchy-Schwarz inequality, a sum. Rounding adds 2e-4 of a usual frame's own noise. */
#define PACKED_NORM 32000.0f
#define BAND_VECTORS (BANDS / LANES)
#define CHUNK (4 * ROWS)
#define CHUNKS (WIDTH / (4 * BANDS))
/* A tile's sums and one bin of each of its signals fill the registers. */
#define TILE_WHOLES (LANES / 4)
#define TILE_WINDOWS 2
#define TILE_PAIRS (TILE_WHOLES * TILE_WINDOWS)

typedef VECTOR_OF(uint) uvec;

/* As host/correlator/backend/tiling.h lays it out. */
struct tile {
    uint wholes[TILE_WHOLES], windows[TILE_WINDOWS];
};

INLINE vec reversed(vec a)
{
#if LANES == 8
    return a.s76543210;
#else
    return a.sfedcba9876543210;
#endif
}

/* Vector `k` of a block's bins below SIZE / 2, or of the mirror images of the others. */
INLINE cvec folded_bins(global const vec *block, int k, bool mirrored)
{
    if (!mirrored)
        return load_bins(block, k);
    cvec bins = load_bins(block, LANES - 1 - k);
    return make_cvec(reversed(bins.re), -reversed(bins.im));
}

/* Four vectors of bins that all lie in the sub-bands of band vector `band`. With 8 lanes, lane l is
 * sub-band 8 band + l, and the four come from two blocks. With 16, four neighbouring lanes of a
 * block share a sub-band; transposed, lane l is sub-band 16 band + l / 4 + 4 (l % 4). */
INLINE void band_bins(global const vec *row, int band, int chunk, cvec *bins)
{
#if LANES == 8
    UNROLLED (int i = 0; i < 4; i++)
        bins[i] = folded_bins(row + (2 * chunk + i / 2) * LANES, band, i % 2);
#else
    vec re[4], im[4];
    UNROLLED (int i = 0; i < 4; i++) {
        cvec z = folded_bins(row + chunk / 2 * LANES, 4 * band + i, chunk % 2);
        re[i] = z.re;
        im[i] = z.im;
    }
    transpose_quads(re);
    transpose_quads(im);
    UNROLLED (int i = 0; i < 4; i++)
        bins[i] = make_cvec(re[i], im[i]);
#endif
}

INLINE int band_of_lane(int lane)
{
    return LANES == 8 ? lane : lane / 4 + 4 * (lane % 4);
}

INLINE vec band_norm(global const vec *sheet, int band)
{
    vec power[4] = {0, 0, 0, 0};
    for (int r = 0; r < ROWS; r++) {
        for (int chunk = 0; chunk < CHUNKS; chunk++) {
            cvec bins[4];
            band_bins(sheet + 2 * r * PLANE, band, chunk, bins);
            UNROLLED (int i = 0; i < 4; i++)
                power[i] += bins[i].re * bins[i].re + bins[i].im * bins[i].im;
        }
    }
    return sqrt(power[0] + power[1] + (power[2] + power[3]));
}

/* Adding 1.5 x 2^23 leaves the nearest integer in a float's low bits. */
INLINE uvec pack_bins(cvec bins, vec gain)
{
    const vec re = bins.re * gain + 12582912.0f, im = bins.im * gain + 12582912.0f;
    return (__builtin_astype(re, uvec) & 0xffff) | __builtin_astype(im, uvec) << 16;
}

/* A source's `place` is where its first sample goes. Work-items share the signals evenly. */
kernel void track_transform(global uint *groups_run, global const struct tables *tables,
                            global const char *samples, global const struct source *sources,
                            uint count, global vec *scratch, global uvec *packed, global vec *norms)
{
    count_group(groups_run);
    const size_t item = get_global_id(0), items = get_global_size(0);
    global vec *sheet = scratch + 2 * item * SHEET;
    for (size_t signal = item * count / items; signal < (item + 1) * count / items; signal++) {
        transform_source(&tables->twiddles, samples, sources[signal], sources[signal].place, SIZE,
                         sheet, sheet + SHEET);
        for (int band = 0; band < BAND_VECTORS; band++) {
            const vec norm = band_norm(sheet, band), gain = PACKED_NORM / norm;
            norms[signal * BAND_VECTORS + band] = norm;
            for (int chunk = 0; chunk < CHUNKS; chunk++) {
                global uvec *out = packed + ((band * CHUNKS + chunk) * count + signal) * CHUNK;
                for (int r = 0; r < ROWS; r++) {
                    cvec bins[4];
                    band_bins(sheet + 2 * r * PLANE, band, chunk, bins);
                    UNROLLED (int i = 0; i < 4; i++)
                        out[4 * r + i] = pack_bins(bins[i], gain);
                }
            }
        }
    }
}

INLINE size_t sum_index(size_t place, int band)
{
    return (place / LANES * BAND_VECTORS + band) * 2 * LANES + place % LANES;
}

/* In each lane, the product of the low halves plus that of the high ones. */
INLINE uvec dot_halves(uvec a, uvec b)
{
#if LANES == 16 && defined(__AVX512BW__)
    typedef short halves __attribute__((vector_size(64)));
    return __builtin_astype(
        __builtin_ia32_pmaddwd512(__builtin_astype(a, halves), __builtin_astype(b, halves)), uvec);
#elif LANES == 8 && defined(__AVX2__)
    return __builtin_astype(__builtin_ia32_pmaddwd256(as_short16(a), as_short16(b)), uvec);
#else
    const ivec low =
        (__builtin_astype(a << 16, ivec) >> 16) * (__builtin_astype(b << 16, ivec) >> 16);
    const ivec high = (__builtin_astype(a, ivec) >> 16) * (__builtin_astype(b, ivec) >> 16);
    return __builtin_astype(low, uvec) + __builtin_astype(high, uvec);
#endif
}

/* Adds conj(whole) x window over one chunk, for each pair of a tile. */
INLINE void multiply_tile(global const uvec *chunk, global const struct tile *tile, bool fresh,
                          global uvec *sums)
{
    global const uvec *wholes[TILE_WHOLES], *windows[TILE_WINDOWS];
    UNROLLED (int x = 0; x < TILE_WHOLES; x++)
        wholes[x] = chunk + tile->wholes[x] * CHUNK;
    UNROLLED (int y = 0; y < TILE_WINDOWS; y++)
        windows[y] = chunk + tile->windows[y] * CHUNK;
    uvec re[TILE_PAIRS], im[TILE_PAIRS];
    UNROLLED (int p = 0; p < TILE_PAIRS; p++) {
        re[p] = fresh ? 0 : sums[p];
        im[p] = fresh ? 0 : sums[LANES + p];
    }
    ROLLED (long k = 0; k < CHUNK; k++) {
        UNROLLED (int p = 0; p < TILE_PAIRS; p++) {
            const uvec x = wholes[p % TILE_WHOLES][k], y = windows[p / TILE_WHOLES][k];
            re[p] += dot_halves(x, y);
            im[p] += dot_halves(x, (y >> 16) - (y << 16)); /* y times -i */
        }
    }
    UNROLLED (int p = 0; p < TILE_PAIRS; p++) {
        sums[p] = re[p];
        sums[LANES + p] = im[p];
    }
}

/* A work-item does one band vector of `run` tiles. It takes them all through one chunk before the
 * next, so that a chunk of every whole frame stays in the second-level cache. */
kernel void track_multiply(global uint *groups_run, global const uvec *packed, uint signals,
                           global const struct tile *tiles, uint count, uint run, global uvec *sums)
{
    count_group(groups_run);
    const int band = get_global_id(0) % BAND_VECTORS;
    const size_t first = get_global_id(0) / BAND_VECTORS * run, end = SMALLER(first + run, count);
    for (int chunk = 0; chunk < CHUNKS; chunk++) {
        global const uvec *bins = packed + (size_t)(band * CHUNKS + chunk) * signals * CHUNK;
        for (size_t t = first; t < end; t++)
            multiply_tile(bins, tiles + t, chunk == 0, sums + sum_index(t * TILE_PAIRS, band));
    }
}

union lane_values {
    vec all;
    float each[LANES];
};

/* A work-item does `run` vectors of places, a pair in each lane, and writes a peak for each. It
 * turns their sums into floats where they lie. */
kernel void track_peaks(global uint *groups_run, global const struct tables *tables,
                        global const struct source *sources, global const vec *norms,
                        global const struct tile *tiles, global vec *sums, uint vectors, uint run,
                        global struct peak *peaks)
{
    count_group(groups_run);
    const size_t first = get_global_id(0) * run, end = SMALLER(first + run, vectors);
    for (size_t place = first * LANES; place < end * LANES; place += LANES) {
        union lane_values powers_product, count, window;
        UNROLLED (int lane = 0; lane < LANES; lane++) {
            global const struct tile *tile = tiles + place / TILE_PAIRS + lane / TILE_PAIRS;
            uint x = tile->wholes[lane % TILE_WHOLES];
            uint y = tile->windows[lane % TILE_PAIRS / TILE_WHOLES];
            vec product = 0;
            UNROLLED (int band = 0; band < BAND_VECTORS; band++) {
                const vec norm = norms[x * BAND_VECTORS + band] * norms[y * BAND_VECTORS + band];
                const vec unit = norm * (1 / (PACKED_NORM * PACKED_NORM));
                product += norm * norm;
                global vec *sum = sums + sum_index(place, band) + lane;
                sum[0] = unit * convert_vec(__builtin_astype(sum[0], ivec));
                sum[LANES] = unit * convert_vec(__builtin_astype(sum[LANES], ivec));
            }
            powers_product.each[lane] = lane_sum(product);
            count.each[lane] = sources[x].count;
            window.each[lane] = sources[y].count;
        }
        cvec d[BANDS];
        for (int band = 0; band < BAND_VECTORS; band++) {
            UNROLLED (int quad = 0; quad < LANES / 4; quad++) {
                vec re[4], im[4];
                load_transposed(sums + sum_index(place, band), quad, re);
                load_transposed(sums + sum_index(place, band) + LANES, quad, im);
                UNROLLED (int j = 0; j < 4; j++)
                    d[band * LANES + band_of_lane(4 * quad + j)] = make_cvec(re[j], im[j]);
            }
        }
        struct tracked found =
            track_peak(d, powers_product.all, count.all, window.all, SIZE, tables->interpolation);
        union lane_values lag = {found.lag}, q = {found.q}, rho = {found.rho};
        for (int lane = 0; lane < LANES; lane++)
            peaks[place + lane] =
                (struct peak){0, lag.each[lane], q.each[lane], rho.each[lane], 0, 0};
    }
}
