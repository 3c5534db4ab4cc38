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
    cvec passes[2 * COLUMNS];     /* those of a pass over `span` vectors start at [span] */
    cvec blocks[ROWS][LANES];     /* within a block, times the lanes' share of the row's twiddle */
    float2 columns[COLUMNS][ROWS]; /* the rest of the row's twiddle */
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
            twiddles->columns[column][row] = scalar_phasor((float)(row * column * LANES) / SIZE);
    }
}

INLINE cvec load_bins(global const vec *row, int at)
{
    return make_cvec(row[at], row[PLANE + at]);
}

INLINE void store_bins(global vec *row, int at, cvec bins)
{
    row[at] = bins.re;
    row[PLANE + at] = bins.im;
}

/* Of a column's bins k and HEIGHT - k, the one to compute for row k. With this choice a quarter
 * of the complex DFT is never used, and the compiler folds the zeros out of the rest. */
INLINE int column_bin(int row)
{
    return row % 4 == 3 ? HEIGHT - row : row;
}

INLINE void column_dft(cvec v[HEIGHT], bool forward)
{
#if HEIGHT == 20
    dft20(v, forward);
#else
    dft16(v);
#endif
}

INLINE void columns_forward(global const struct twiddles *restrict twiddles,
                            global vec *restrict sheet)
{
    for (int column = 0; column < COLUMNS; column++) {
        cvec v[HEIGHT];
        UNROLLED (int a = 0; a < HEIGHT; a++)
            v[a] = make_cvec(sheet[a * PLANE + column], 0);
        column_dft(v, true);
        UNROLLED (int row = 0; row < ROWS; row++) {
            cvec bins = column_bin(row) == row ? v[row] : conjugate(v[column_bin(row)]);
            cvec twiddle = spread(twiddles->columns[column][row]);
            vec real = bins.re * M_SQRT1_2_F;
            if (row == 0)
                bins = make_cvec(real, 0);
            else if (row == ROWS - 1)
                bins = make_cvec(real * twiddle.re, real * twiddle.im);
            else
                bins = times(bins, twiddle);
            store_bins(sheet + 2 * row * PLANE, column, bins);
        }
    }
}

INLINE void columns_back(global const struct twiddles *restrict twiddles,
                         global vec *restrict sheet)
{
    for (int column = 0; column < COLUMNS; column++) {
        cvec v[HEIGHT];
        UNROLLED (int k = 0; k < HEIGHT; k++)
            v[k] = make_cvec(0, 0);
        UNROLLED (int row = 0; row < ROWS; row++) {
            cvec bins = load_bins(sheet + 2 * row * PLANE, column);
            if (row != 0)
                bins = times(bins, spread(twiddles->columns[column][row]));
            if (row == 0 || row == ROWS - 1)
                bins.im = 0;
            v[column_bin(row)] = column_bin(row) == row ? bins : conjugate(bins);
        }
        column_dft(v, false);
        UNROLLED (int a = 0; a < HEIGHT; a++)
            sheet[a * PLANE + column] = v[a].re;
    }
}

/* One pass over a row: in frequency forward, and its transpose, in time, on the way back. */
INLINE void row_pass(global const struct twiddles *restrict twiddles, global vec *restrict row,
                     int span, int radix, bool forward)
{
    const int apart = span / radix;
    for (int start = 0; start < COLUMNS; start += span) {
        for (int i = 0; i < apart; i++) {
            global const cvec *factors = twiddles->passes + span + i * radix;
            cvec v[8];
            UNROLLED (int k = 0; k < radix; k++) {
                v[k] = load_bins(row, start + i + k * apart);
                if (!forward && k != 0)
                    v[k] = times(v[k], factors[k]);
            }
            dft(v, radix);
            UNROLLED (int k = 0; k < radix; k++) {
                if (forward && k != 0)
                    v[k] = times(v[k], factors[k]);
                store_bins(row, start + i + k * apart, v[k]);
            }
        }
    }
}

/* Samples to bins. */
static __attribute__((noinline)) void
transform_forward(global const struct twiddles *restrict twiddles, global vec *restrict sheet)
{
    columns_forward(twiddles, sheet);
    for (int r = 0; r < ROWS; r++) {
        global vec *row = sheet + 2 * r * PLANE;
        if (TOP_RADIX > 1)
            row_pass(twiddles, row, COLUMNS, TOP_RADIX, true);
        for (int span = COLUMNS / TOP_RADIX; span > LANES; span /= 8)
            row_pass(twiddles, row, span, 8, true);
        for (int at = 0; at < COLUMNS; at += LANES) {
            cvec v[LANES];
            UNROLLED (int k = 0; k < LANES; k++)
                v[k] = load_bins(row, at + k);
            dft(v, LANES);
            UNROLLED (int k = 0; k < LANES; k++)
                v[k] = times(v[k], twiddles->blocks[r][k]);
            transpose_complex(v);
            dft(v, LANES);
            UNROLLED (int k = 0; k < LANES; k++)
                store_bins(row, at + k, v[k]);
        }
    }
}

/* From the bins of x and y to SIZE / 2 times their circular correlation, the sum of
 * y[n] x[n + lag], laid out as samples are. `lags` may be `y`. Since the result is real, it is
 * the forward transform of the conjugate product, and the same twiddles serve. */
static __attribute__((noinline)) void
transform_correlate(global const struct twiddles *restrict twiddles, global const vec *restrict x,
                    global const vec *y, global vec *lags)
{
    for (int r = 0; r < ROWS; r++) {
        const int first = 2 * r * PLANE;
        for (int at = first; at < first + COLUMNS; at += LANES) {
            cvec v[LANES];
            UNROLLED (int k = 0; k < LANES; k++)
                v[k] = times(conjugate(load_bins(x, at + k)), load_bins(y, at + k));
            dft(v, LANES);
            transpose_complex(v);
            UNROLLED (int k = 0; k < LANES; k++)
                v[k] = times(v[k], twiddles->blocks[r][k]);
            dft(v, LANES);
            UNROLLED (int k = 0; k < LANES; k++)
                store_bins(lags, at + k, v[k]);
        }
        for (int span = 8 * LANES; span < COLUMNS; span *= 8)
            row_pass(twiddles, lags + first, span, 8, false);
        if (TOP_RADIX > 1)
            row_pass(twiddles, lags + first, COLUMNS, TOP_RADIX, false);
    }
    columns_back(twiddles, lags);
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
