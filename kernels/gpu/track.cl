/* Tracking, as an X-engine on a back end's spectra. Single precision throughout.
 *
 *   spectra  [signal]: size / 2 bins, as the back end's `ordered_bin` reads them
 *   powers   [signal][BANDS], each sub-band's power
 *   tiles    [tile]: SIDE signals of whole frames, then SIDE of windows
 *   sums     [BANDS][place] complex, where a place is (tile x SIDE + window) x SIDE + whole
 *
 * A work-group is GROUP work-items, and neighbours read and write neighbouring elements. */
#define GROUP 64
#define SIDE 16
#define HALF (SIDE / 2)
#define STEP 16 /* bins that a work-group holds of each of its signals */

/* A work-group a signal. */
kernel void GROUP_OF(GROUP) track_powers(global uint *groups_run, global const char *spectra,
                                         uint size, global float *powers)
{
    /* The spare column keeps a row's sum from reading one bank. */
    local float partial[BANDS][GROUP + 1];
    count_group(groups_run);
    const uint item = get_local_id(0), width = size / (2 * BANDS);
    for (uint band = 0; band < BANDS; band++) {
        float power = 0;
        for (uint k = band * width + item; k < (band + 1) * width; k += GROUP) {
            const cvec z = ordered_bin(spectra, size, get_group_id(0), k);
            power += z.re * z.re + z.im * z.im;
        }
        partial[band][item] = power;
    }
    barrier(CLK_LOCAL_MEM_FENCE);
    if (item < BANDS) {
        float power = 0;
        for (uint i = 0; i < GROUP; i++)
            power += partial[item][i];
        powers[get_group_id(0) * BANDS + item] = power;
    }
}

/* A work-group does one sub-band of one tile. It stages STEP bins of each signal in local memory,
 * and each work-item sums two wholes against two windows from there. */
kernel void GROUP_OF(GROUP)
    track_multiply(global uint *groups_run, global const char *spectra, uint size,
                   global const uint *tiles, uint places, global float2 *sums)
{
    local float2 staged[2 * SIDE][STEP + 1];
    count_group(groups_run);
    const uint item = get_local_id(0), x = item % HALF, y = item / HALF;
    const uint tile = get_group_id(0) / BANDS, band = get_group_id(0) % BANDS;
    const uint width = size / (2 * BANDS);
    cvec sum[4] = {{0, 0}, {0, 0}, {0, 0}, {0, 0}};
    for (uint first = band * width; first < (band + 1) * width; first += STEP) {
        for (uint seat = item / STEP; seat < 2 * SIDE; seat += GROUP / STEP) {
            const cvec z =
                ordered_bin(spectra, size, tiles[tile * 2 * SIDE + seat], first + item % STEP);
            staged[seat][item % STEP] = (float2)(z.re, z.im);
        }
        barrier(CLK_LOCAL_MEM_FENCE);
        for (uint k = 0; k < STEP; k++) {
            UNROLLED (uint p = 0; p < 4; p++) {
                float2 a = staged[x + p % 2 * HALF][k], b = staged[SIDE + y + p / 2 * HALF][k];
                sum[p] = times_plus(make_cvec(a.x, -a.y), make_cvec(b.x, b.y), sum[p]);
            }
        }
        barrier(CLK_LOCAL_MEM_FENCE);
    }
    UNROLLED (uint p = 0; p < 4; p++) {
        uint place = (tile * SIDE + y + p / 2 * HALF) * SIDE + x + p % 2 * HALF;
        sums[(size_t)band * places + place] = (float2)(sum[p].re, sum[p].im);
    }
}

/* A work-item a place. */
kernel void GROUP_OF(GROUP)
    track_peaks(global uint *groups_run, global const struct signal *signals,
                global const float *powers, global const uint *tiles, global const float2 *sums,
                uint size, uint phases, global struct peak *peaks)
{
    count_group(groups_run);
    const size_t place = get_global_id(0), places = get_global_size(0);
    global const uint *tile = tiles + place / (SIDE * SIDE) * 2 * SIDE;
    const uint x = tile[place % SIDE], y = tile[SIDE + place / SIDE % SIDE];
    cvec d[BANDS];
    float powers_product = 0;
    UNROLLED (uint band = 0; band < BANDS; band++) {
        float2 sum = sums[band * places + place];
        d[band] = make_cvec(sum.x, sum.y);
        powers_product += powers[x * BANDS + band] * powers[y * BANDS + band];
    }
    struct tracked found =
        track_peak(d, powers_product, signals[x].count, signals[y].count, size, phases);
    peaks[place] = (struct peak){0, found.lag, found.q, found.rho, 0, 0};
}
