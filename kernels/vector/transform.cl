/* The real transform of SIZE = HEIGHT x WIDTH samples, in place. HEIGHT is 16 or 20, and WIDTH a
 * power of two no less than LANES squared.
 *
 * A sheet is HEIGHT + 2 planes of WIDTH floats. In time, plane a holds samples WIDTH a onwards.
 * A real DFT down each column leaves HEIGHT / 2 + 1 complex rows, two planes each, and each row
 * then has a complex FFT of its own, which stays in the first-level cache. So there is no pass
 * that untangles a packed real spectrum, and no reordering: the inverse takes the bins in the
 * order that the forward transform leaves them.
 *
 * A row is BLOCKS blocks of LANES vectors. Lane l of vector v in block b of row r is bin
 *     r + HEIGHT (block_frequency(b) + BLOCKS (l + LANES v))     of SIZE,
 * and bins past SIZE / 2 stand for their mirror images. The first and last rows hold each of
 * their bins twice, so they are scaled by 1 / sqrt 2, and sums of products need no weights. */
#define SIZE (HEIGHT * WIDTH)
#define ROWS (HEIGHT / 2 + 1)
#define COLUMNS (WIDTH / LANES) /* vectors in a plane */
#define BLOCKS (COLUMNS / LANES)
/* The spare cache line keeps a column's planes from all falling in one cache set. */
#define PLANE (COLUMNS + 16 / LANES)
#define SHEET ((HEIGHT + 2) * PLANE)

/* The passes above the blocks: one of radix TOP_RADIX, then as many of radix 8 as it takes. */
#define TOP_RADIX (BLOCKS & 0x9249 ? (BLOCKS > 1 ? 8 : 1) : BLOCKS & 0x2492 ? 2 : 4)

struct twiddles {
    cvec passes[2 * COLUMNS]; /* those of a pass over `span` vectors start at [span] */
    cvec blocks[ROWS][LANES]; /* within a block, times the lanes' share of the row's twiddle */
    float columns[COLUMNS][ROWS][2]; /* the rest of the row's twiddle */
};

INLINE int pass_radix(int span)
{
    return span == COLUMNS ? TOP_RADIX : 8;
}

static int block_frequency(int block)
{
    int frequency = 0;
    for (int span = COLUMNS, unit = 1; span > LANES; span /= pass_radix(span)) {
        frequency += unit * (block * LANES % span / (span / pass_radix(span)));
        unit *= pass_radix(span);
    }
    return frequency;
}

INLINE float2 scalar_phasor(float turns)
{
    cvec z = phasor((vec)turns);
    return (float2)(z.re.s0, z.im.s0);
}

static void fill_twiddles(global struct twiddles *twiddles)
{
    const vec lanes = convert_vec(LANE_NUMBERS);
    for (int span = COLUMNS; span > LANES; span /= pass_radix(span)) {
        int radix = pass_radix(span);
        for (int i = 0; i < span; i++)
            twiddles->passes[span + i] =
                phasor((i % radix) * (i / radix * LANES + lanes) / (span * LANES));
    }
    for (int row = 0; row < ROWS; row++) {
        for (int k = 0; k < LANES; k++)
            twiddles->blocks[row][k] = phasor((row + HEIGHT * BLOCKS * k) * lanes / SIZE);
        for (int column = 0; column < COLUMNS; column++)
            vstore2(scalar_phasor((float)(row * column * LANES) / SIZE), 0,
                    twiddles->columns[column][row]);
    }
}

INLINE cvec column_twiddle(global const struct twiddles *twiddles, int column, int row)
{
    return make_cvec(twiddles->columns[column][row][0], twiddles->columns[column][row][1]);
}

INLINE cvec load_bins(global const vec *row, int at)
{
    return make_cvec(row[at], row[PLANE + at]);
}

INLINE cvec by_now(cvec z)
{
    BY_NOW(z.re);
    BY_NOW(z.im);
    return z;
}

INLINE void store_bins(global vec *row, int at, cvec bins)
{
    row[at] = bins.re;
    row[PLANE + at] = bins.im;
}

/* A column's DFT is DEPTH fours and then three of DEPTH: with real numbers the fourth would only
 * give mirror images. 4 x 5 needs no twiddles, by the prime-factor algorithm (Good, 1958). Real
 * numbers are written as complex ones, and the compiler folds the zeros away. */
#define DEPTH (HEIGHT / 4)

/* The plane of input j of four number i. */
INLINE int column_plane(int j, int i)
{
    return DEPTH == 5 ? (5 * j + 4 * i) % 20 : 4 * j + i;
}

/* The column's bin that is output m of the DFT across the fours' outputs c. */
INLINE int column_bin(int c, int m)
{
    return DEPTH == 5 ? (5 * c + 16 * m) % 20 : c + 4 * m;
}

/* The row of a bin or of its mirror image, or -1 if another bin of the same DFT serves that row. */
INLINE int column_row(int bin)
{
    return bin < ROWS ? bin : bin % 2 ? HEIGHT - bin : -1;
}

INLINE cvec column_turn(cvec z, int turn)
{
    cvec turned = z, unused;
    if (DEPTH == 4)
        join(make_cvec(0, 0), z, turn, &turned, &unused);
    return turned;
}

INLINE void depth_dft(cvec *v)
{
    if (DEPTH == 5)
        dft5(v);
    else
        dft4(v);
}

/* The samples are the sheet's own, or else `scale` times SIZE bytes. */
INLINE void column_forward(global const struct twiddles *twiddles, int column, global vec *top,
                           bool of_bytes, global const char *bytes, float scale)
{
    cvec grid[3][5];
    UNROLLED (int i = 0; i < DEPTH; i++) {
        cvec four[4];
        UNROLLED (int j = 0; j < 4; j++) {
            const int plane = column_plane(j, i);
            four[j] =
                make_cvec(of_bytes ? scale * source_vector(bytes + plane * WIDTH, SAMPLE_I8, 0)
                                   : top[plane * PLANE],
                          0);
        }
        dft4(four);
        UNROLLED (int c = 0; c < 3; c++)
            grid[c][i] = column_turn(four[c], c * i);
        IN_ORDER();
    }
    UNROLLED (int step = 0; step < 3; step++) {
        int c = 2 * step % 3; /* the real ones first, which frees registers soonest */
        depth_dft(grid[c]);
        UNROLLED (int m = 0; m < DEPTH; m++) {
            int bin = column_bin(c, m), row = column_row(bin);
            if (row < 0)
                continue;
            cvec z = row == bin ? grid[c][m] : conjugate(grid[c][m]);
            cvec twiddle = column_twiddle(twiddles, column, row);
            vec real = z.re * M_SQRT1_2_F;
            if (row == 0)
                z = make_cvec(real, 0);
            else if (row == ROWS - 1)
                z = make_cvec(real * twiddle.re, real * twiddle.im);
            else
                z = times(z, twiddle);
            store_bins(top, 2 * row * PLANE, z);
            IN_ORDER();
        }
    }
}

/* The transpose of column_forward, with the real part of the result. */
INLINE void column_back(global const struct twiddles *twiddles, int column, global vec *top)
{
    cvec grid[3][5];
    UNROLLED (int step = 0; step < 3; step++) {
        int c = (1 + step) % 3;
        UNROLLED (int m = 0; m < DEPTH; m++) {
            int bin = column_bin(c, m), row = column_row(bin);
            cvec z = row < 0 ? make_cvec(0, 0) : load_bins(top, 2 * row * PLANE);
            if (row > 0)
                z = times(z, column_twiddle(twiddles, column, row));
            if (row == 0 || row == ROWS - 1)
                z.im = 0;
            grid[c][m] = row == bin || row < 0 ? z : conjugate(z);
            IN_ORDER();
        }
        depth_dft(grid[c]);
    }
    UNROLLED (int i = 0; i < DEPTH; i++) {
        cvec four[4];
        UNROLLED (int c = 0; c < 4; c++)
            four[c] = c < 3 ? column_turn(grid[c][i], c * i) : make_cvec(0, 0);
        dft4(four);
        UNROLLED (int j = 0; j < 4; j++)
            top[column_plane(j, i) * PLANE] = four[j].re;
        IN_ORDER();
    }
}

INLINE void half_butterfly(cvec *v, int radix)
{
    half_dft(v, radix);
    UNROLLED (int k = 0; k < radix / 2; k++)
        v[k] = by_now(v[k]);
}

/* The second half of a butterfly: joins the DFTs of its even and odd inputs, and stores output k,
 * times factors[k] if k is at least `first_factor`, at out[k x apart]. */
INLINE void finish_butterfly(const cvec *even, const cvec *odd, int radix,
                             global const cvec *factors, int first_factor, global vec *out,
                             int apart)
{
    UNROLLED (int k = 0; k < radix / 2; k++) {
        cvec low, high;
        join(even[k], odd[k], k * 16 / radix, &low, &high);
        int upper = k + radix / 2;
        store_bins(out, k * apart, k >= first_factor ? times(low, factors[k]) : low);
        IN_ORDER();
        store_bins(out, upper * apart, upper >= first_factor ? times(high, factors[upper]) : high);
        IN_ORDER();
    }
}

enum twiddling { TWIDDLE_INPUTS, TWIDDLE_OUTPUTS, TWIDDLE_ALL_OUTPUTS };

/* In place, on vectors that are `apart`. */
INLINE void butterfly(global vec *bins, int apart, int radix, global const cvec *factors,
                      enum twiddling twiddling)
{
    cvec halves[2][8];
    UNROLLED (int odd = 0; odd < 2; odd++) {
        UNROLLED (int i = 0; i < radix / 2; i++) {
            int k = 2 * i + odd;
            halves[odd][i] = load_bins(bins, k * apart);
            if (twiddling == TWIDDLE_INPUTS && k != 0)
                halves[odd][i] = times(halves[odd][i], factors[k]);
            IN_ORDER();
        }
        half_butterfly(halves[odd], radix);
    }
    int first_factor = twiddling == TWIDDLE_INPUTS ? radix : twiddling == TWIDDLE_OUTPUTS;
    finish_butterfly(halves[0], halves[1], radix, factors, first_factor, bins, apart);
}

/* One pass over a row: twiddles after the butterflies forward, and before them on the way back. */
INLINE void row_pass(global const struct twiddles *twiddles, global vec *row, int span, int radix,
                     enum twiddling twiddling)
{
    const int apart = span / radix;
    for (int start = 0; start < COLUMNS; start += span) {
        ROLLED (int i = 0; i < apart; i++)
            butterfly(row + start + i, apart, radix, twiddles->passes + span + i * radix,
                      twiddling);
    }
}

/* A butterfly across the lanes of a block, which leaves it transposed. */
INLINE void lane_butterfly(global vec *block, global const cvec *factors, bool twiddled)
{
    cvec halves[2][LANES / 2];
    UNROLLED (int quad = 0; quad < LANES / 4; quad++) {
        vec re[4], im[4];
        load_transposed(block, quad, re);
        IN_ORDER();
        load_transposed(block + PLANE, quad, im);
        UNROLLED (int j = 0; j < 4; j++) {
            cvec z = make_cvec(re[j], im[j]);
            int k = 4 * quad + j;
            halves[k % 2][k / 2] = by_now(twiddled ? times(z, factors[k]) : z);
            IN_ORDER();
        }
    }
    half_butterfly(halves[0], LANES);
    half_butterfly(halves[1], LANES);
    finish_butterfly(halves[0], halves[1], LANES, factors, LANES, block, 1);
}

static __attribute__((noinline)) void rows_forward(global const struct twiddles *twiddles,
                                                   global vec *sheet)
{
    for (int r = 0; r < ROWS; r++) {
        global vec *row = sheet + 2 * r * PLANE;
        if (TOP_RADIX > 1)
            row_pass(twiddles, row, COLUMNS, TOP_RADIX, TWIDDLE_OUTPUTS);
        for (int span = COLUMNS / TOP_RADIX; span > LANES; span /= 8)
            row_pass(twiddles, row, span, 8, TWIDDLE_OUTPUTS);
        ROLLED (int at = 0; at < COLUMNS; at += LANES)
            butterfly(row + at, 1, LANES, twiddles->blocks[r], TWIDDLE_ALL_OUTPUTS);
        ROLLED (int at = 0; at < COLUMNS; at += LANES)
            lane_butterfly(row + at, twiddles->blocks[r], false);
    }
}

/* Samples to bins. */
static __attribute__((noinline)) void transform_forward(global const struct twiddles *twiddles,
                                                        global vec *sheet)
{
    ROLLED (long column = 0; column < COLUMNS; column++)
        column_forward(twiddles, column, sheet + column, false, 0, 0);
    rows_forward(twiddles, sheet);
}

/* The same from SIZE bytes, which spares a pass over the sheet. Meanwhile as many bytes are fetched
 * from `ahead`, which need not exist. */
static __attribute__((noinline)) void transform_bytes(global const struct twiddles *twiddles,
                                                      global const char *bytes, float scale,
                                                      global const char *ahead, global vec *sheet)
{
    ROLLED (long column = 0; column < COLUMNS; column++) {
        UNROLLED (int at = 0; at < HEIGHT * LANES; at += 64)
            FETCH(ahead + column * HEIGHT * LANES + at);
        column_forward(twiddles, column, sheet + column, true, bytes + column * LANES, scale);
    }
    rows_forward(twiddles, sheet);
}

/* The first butterfly of the way back, on the conjugate of x times y. */
INLINE void product_butterfly(global const vec *x, global const vec *y, global const cvec *factors,
                              global vec *out)
{
    cvec halves[2][LANES / 2];
    UNROLLED (int odd = 0; odd < 2; odd++) {
        UNROLLED (int i = 0; i < LANES / 2; i++) {
            halves[odd][i] =
                by_now(times(conjugate(load_bins(x, 2 * i + odd)), load_bins(y, 2 * i + odd)));
            IN_ORDER();
        }
        half_butterfly(halves[odd], LANES);
    }
    finish_butterfly(halves[0], halves[1], LANES, factors, LANES, out, 1);
}

/* From the bins of x and y to SIZE / 2 times their circular correlation, the sum of
 * y[n] x[n + lag], laid out as samples are. `lags` may be `y`. Since the result is real, it is
 * the forward transform of the conjugate product, and the same twiddles serve. */
static __attribute__((noinline)) void transform_correlate(global const struct twiddles *twiddles,
                                                          global const vec *x, global const vec *y,
                                                          global vec *lags)
{
    for (int r = 0; r < ROWS; r++) {
        const int first = 2 * r * PLANE;
        ROLLED (long at = first; at < first + COLUMNS; at += LANES)
            product_butterfly(x + at, y + at, twiddles->blocks[r], lags + at);
        ROLLED (long at = first; at < first + COLUMNS; at += LANES)
            lane_butterfly(lags + at, twiddles->blocks[r], true);
        for (int span = 8 * LANES; span < COLUMNS; span *= 8)
            row_pass(twiddles, lags + first, span, 8, TWIDDLE_INPUTS);
        if (TOP_RADIX > 1)
            row_pass(twiddles, lags + first, COLUMNS, TOP_RADIX, TWIDDLE_INPUTS);
    }
    ROLLED (long column = 0; column < COLUMNS; column++)
        column_back(twiddles, column, lags + column);
}

/* The bins of a signal that comes `delay` samples later. */
static __attribute__((noinline)) void transform_delay(global const vec *restrict bins, float delay,
                                                      global vec *restrict delayed)
{
    float2 by_vector[LANES];
    for (int k = 0; k < LANES; k++)
        by_vector[k] = scalar_phasor((k < LANES / 2 ? k : k - LANES) * delay / LANES);
    for (int block = 0; block < BLOCKS; block++) {
        ivec bin = HEIGHT * (block_frequency(block) + BLOCKS * LANE_NUMBERS);
        for (int r = 0; r < ROWS; r++) {
            cvec by_lane = phasor(convert_vec(bin + r) * (delay / SIZE));
            int at = 2 * r * PLANE + block * LANES;
            for (int k = 0; k < LANES; k++) {
                cvec factor = times(by_lane, spread(by_vector[k]));
                store_bins(delayed, at + k, times(load_bins(bins, at + k), factor));
            }
        }
    }
}

/* The power of one bin; `at` counts floats from the start of a row. */
INLINE float bin_power(global const vec *sheet, int row, int at)
{
    global const float *re = (global const float *)(sheet + 2 * row * PLANE) + at;
    return re[0] * re[0] + re[PLANE * LANES] * re[PLANE * LANES];
}

/* The vector that holds sample or lag number LANES x `index`. */
INLINE int time_vector(uint index)
{
    return index / COLUMNS * PLANE + index % COLUMNS;
}

INLINE float time_value(global const vec *sheet, uint n)
{
    return ((global const float *)(sheet + time_vector(n / LANES)))[n % LANES];
}
