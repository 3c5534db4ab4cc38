/* From two spectra to a survey of their correlation, a work-group a pair. Nothing but the survey
 * leaves the chip. The option PHASES is the interpolation, and a *point* is a lag times PHASES.
 *
 * With P = conj(X) Y, one transform (alpha = ALPHA, beta = a phase / PHASES) gives the correlation
 * r at lags t + beta as its real part and, if FOLDED, at t + BINS + beta as its imaginary part. The
 * last pass makes only the lags in range, and sums them in registers.
 *
 * About the highest whole lag a, the sheet Y that the first two passes left gives r and its Hilbert
 * transform H at any lag a + d. Summing the 16 rows is a correlation of COLUMNS wide bins,
 *
 *     v[m](d) = Re sum_c Y[c][t] exp(-2 pi i ((c + ALPHA) (a + d - t) - 8 (d - m)) / BINS),
 *
 * where t = (a + m) mod COLUMNS, and that is interpolated exactly by Dirichlet's kernel:
 *
 *     r + i H = sum_m v[m](d) (sin pi u + i (1 - cos pi u)) / (COLUMNS sin(pi u / COLUMNS)),
 *
 * with u = d - m. v turns by under 0.03 radian a lag, so it is taken as a straight line in d.
 *
 * Sums have a fixed order, and the atomics only take extremes, so the bits never vary. */
#define ZOOM_POINTS                                                                                \
    (PHASES < 2 ? 16 : 8 * PHASES) /* about lag a, from ZOOM_POINTS / 2 before it                  \
                                    */
#define HILL_LAGS 3                /* either side of a, all within those points */
#define NEAR_ROWS 7                /* of COLUMNS lags: what `pairs` takes */

/* Sums over the lags that were made, and then of |P|^2 over the bins near frequency 0 and near half
 * the rate, each divided by its distance from that edge. */
enum { SUM, SQUARES, LOW_EDGE, HIGH_EDGE, MOMENTS };
#define TOTALS (2 * ZOOM_POINTS + MOMENTS)

struct survey {
    float totals[TOTALS]; /* r and H at each point of the zoom, then the moments */
    int anchor;           /* a */
    float rival, depth;   /* the highest r off the hill, and -r, which `pairs` takes off it too */
};

/* The extremes are of floats that are not negative, whose bits are in the same order. */
struct extremes {
    uint top, anchor, rival, depth;
};

struct workspace {
    union {
        cell sheet[16 * PITCH];
        float parts[TOTALS][17]; /* 16 to be summed; the spare one spreads the banks */
    } u;
    float moments[MOMENTS][ITEMS];
    float2 line[COLUMNS]; /* v[m] at d = 0, and its slope */
    struct extremes extremes;
};

/* One work-item's lags. */
struct tally {
    float sum, squares, top;
    uint top_lag;
};

INLINE float power(cvec z)
{
    return z.re * z.re + z.im * z.im;
}

INLINE void begin(local struct workspace *work, global uint *groups_run)
{
    count_group(groups_run);
    const struct extremes none = {0, UINT_MAX, 0, 0};
    if (get_local_id(0) == 0)
        work->extremes = none;
}

/* The first two passes for lags `phase` points after the whole ones, and the edges' moments. */
INLINE void correlate(global const struct spectrum *spectra, struct job job, int phase,
                      local struct workspace *work)
{
    const uint me = get_local_id(0);
    global const struct spectrum *x = spectra + job.whole, *y = spectra + job.part;
    cvec v[RADIX];
    UNROLLED (int j = 0; j < RADIX; j++)
        v[j] = times(conjugate(stored_bin(x, me + ITEMS * j)), stored_bin(y, me + ITEMS * j));

    const float beta = (float)phase / PHASES;
    if (phase == 0) {
        const float up = 1.0f / (1 + me), down = 1.0f / (ITEMS - me);
        work->moments[LOW_EDGE][me] = power(v[0]) * up + power(v[RADIX - 1]) * down;
        work->moments[HIGH_EDGE][me] = power(v[RADIX / 2]) * up + power(v[RADIX / 2 - 1]) * down;
    } else {
        const cvec step = small_phasor(beta / RADIX);
        struct twiddles twiddles = twiddles_from(step, step);
        UNROLLED (int j = 1; j <= RADIX / 2; j++) {
            const cvec turn = twiddles_take(&twiddles);
            if (j < RADIX / 2)
                v[j] = times(v[j], turn);
            v[RADIX - j] = times(v[RADIX - j], conjugate(turn));
        }
    }
    first_passes(v, ALPHA, beta, 1, work->u.sheet);
}

/* r at lag column + COLUMNS row, from the column's last pass; 0 past `last_lag`. */
INLINE float tally_lag(struct tally *tally, const cvec *u, uint column, int row, uint last_lag)
{
    const uint lag = column + COLUMNS * row;
    const cvec z =
        FOLDED * row % 16 ? times(u[row % 16], phasor(row % 16 * (ALPHA / 16))) : u[row % 16];
    const float r = lag > last_lag ? 0 : row < 16 ? z.re : z.im;
    tally->sum += r;
    tally->squares += r * r;
    tally->top_lag = r > tally->top ? lag : tally->top_lag;
    tally->top = fmax(r, tally->top);
    return r;
}

/* Takes in the work-items' tallies, and returns the lag of the highest top. */
INLINE int find_anchor(struct tally tally, local struct workspace *work)
{
    work->moments[SUM][get_local_id(0)] = tally.sum;
    work->moments[SQUARES][get_local_id(0)] = tally.squares;
    atomic_max(&work->extremes.top, as_uint(fabs(tally.top)));
    barrier(CLK_LOCAL_MEM_FENCE);
    if (as_uint(fabs(tally.top)) == work->extremes.top)
        atomic_min(&work->extremes.anchor, tally.top_lag);
    barrier(CLK_LOCAL_MEM_FENCE);
    return (int)work->extremes.anchor;
}

INLINE bool is_on_hill(uint lag, int anchor)
{
    return lag - anchor + HILL_LAGS <= 2 * HILL_LAGS;
}

INLINE void keep_extremes(local struct workspace *work, float rival, float depth)
{
    atomic_max(&work->extremes.rival, as_uint(fabs(rival)));
    atomic_max(&work->extremes.depth, as_uint(fabs(depth)));
}

/* v[m] and its slope for one column, by Horner's rule. */
INLINE void sum_rows(local struct workspace *work, int column, int anchor)
{
    const int place = (uint)(column - anchor + 33 * COLUMNS + COLUMNS / 2) % COLUMNS;
    const float turns = (anchor - column) * (1.0f / BINS);
    const cvec w = phasor(turns);
    cvec sum = cell_get(work->u.sheet + column + 15 * PITCH), derivative = make_cvec(0, 0);
    UNROLLED (int c = 14; c >= 0; c--) {
        derivative = c == 14 ? sum : times_plus(derivative, w, sum);
        sum = times_plus(sum, w, cell_get(work->u.sheet + column + c * PITCH));
    }
    const cvec base = phasor(ALPHA * turns + (place - COLUMNS / 2) * (8.0f / BINS));
    const cvec moment = plus_scaled(times(derivative, w), ALPHA - 8, sum);
    work->line[place] =
        float2_of(make_cvec(times(sum, base).re, times(moment, base).im * (2 * M_PI_F / BINS)));
}

/* The sheet holds the whole lags. `dirichlet` has the kernel at each point of u, from
 * -(COLUMNS / 2 - 1) PHASES - ZOOM_POINTS / 2. */
INLINE void finish(local struct workspace *work, int anchor, global const float2 *dirichlet,
                   global struct survey *survey)
{
    const uint me = get_local_id(0), part = me / 16;
    UNROLLED (int round = 0; round < ROUNDS; round++)
        if (column_of(round) < COLUMNS)
            sum_rows(work, column_of(round), anchor);
    barrier(CLK_LOCAL_MEM_FENCE);

    ROLLED (int block = 0; block < ZOOM_POINTS / 16; block++) {
        const int point = me % 16 + 16 * block;
        const float d = (point - ZOOM_POINTS / 2) * (1.0f / PHASES);
        global const float2 *weights = dirichlet + point + (COLUMNS - 1 - part) * PHASES;
        cvec sum = make_cvec(0, 0);
        UNROLLED (int i = 0; i < COLUMNS; i += 16) {
            const float2 line = work->line[part + i];
            sum = plus_scaled(sum, line.x + d * line.y, spread(weights[-i * PHASES]));
        }
        work->u.parts[2 * point][part] = sum.re;
        work->u.parts[2 * point + 1][part] = sum.im;
    }
    /* The last work-items had the fewest columns. */
    const uint other = ITEMS - 1 - me;
    if (other < 16 * MOMENTS) {
        float sum = 0;
        UNROLLED (int i = 0; i < ITEMS; i += 16)
            sum += work->moments[other / 16][other % 16 + i];
        work->u.parts[2 * ZOOM_POINTS + other / 16][other % 16] = sum;
    }
    barrier(CLK_LOCAL_MEM_FENCE);

    if (me < TOTALS) {
        float sum = 0;
        UNROLLED (int i = 0; i < 16; i++)
            sum += work->u.parts[me][i];
        survey->totals[me] = sum;
    }
    if (other == 0) {
        survey->anchor = anchor;
        survey->rival = as_float(work->extremes.rival);
        survey->depth = as_float(work->extremes.depth);
    }
}

/* The whole lags alone, of which a job has at most NEAR_ROWS COLUMNS. They are enough where they
 * show one clear peak, as `locate` then judges. Up to 2 PHASES it has no loop, so its machine code
 * is its cost. */
kernel void GROUP_OF(ITEMS) pairs(global uint *groups_run, global const struct spectrum *spectra,
                                  global const struct job *jobs, global const float2 *dirichlet,
                                  global struct survey *surveys)
{
    GROUP_SHARED struct workspace work;
    begin(&work, groups_run);
    const struct job job = jobs[get_group_id(0)];
    correlate(spectra, job, 0, &work);

    struct tally tally = {0, 0, 0, 0};
    float r[ROUNDS][NEAR_ROWS];
    UNROLLED (int round = 0; round < ROUNDS; round++) {
        if (column_of(round) >= COLUMNS)
            continue;
        cvec u[16];
        last_pass(work.u.sheet, column_of(round), u);
        UNROLLED (int row = 0; row < NEAR_ROWS; row++)
            r[round][row] = tally_lag(&tally, u, column_of(round), row, job.last_lag);
    }
    const int anchor = find_anchor(tally, &work);

    float rival = 0, depth = 0;
    UNROLLED (int round = 0; round < ROUNDS; round++) {
        if (column_of(round) >= COLUMNS)
            continue;
        UNROLLED (int row = 0; row < NEAR_ROWS; row++) {
            if (!is_on_hill(column_of(round) + COLUMNS * row, anchor)) {
                rival = fmax(rival, r[round][row]);
                depth = fmax(depth, -r[round][row]);
            }
        }
    }
    keep_extremes(&work, rival, depth);
    finish(&work, anchor, dirichlet, surveys + get_group_id(0));
}

/* One work-item's lowest r, and its highest at any lag but that of its top. */
struct others {
    float depth, runner_up;
};

/* `rows` is a constant wherever this is used. */
INLINE void tally_phase(struct tally *tally, struct others *others, local const cell *sheet,
                        int rows, uint last_lag)
{
    ROLLED (uint column = column_of(0); column < COLUMNS; column += ITEMS) {
        cvec u[16];
        last_pass(sheet, column, u);
        UNROLLED (int row = 0; row < 32; row++) {
            if (row >= rows)
                continue;
            const struct tally before = *tally;
            const float r = tally_lag(tally, u, column, row, last_lag);
            others->depth = fmax(others->depth, -r);
            if (column + COLUMNS * row != before.top_lag)
                others->runner_up = fmax(others->runner_up, fmin(r, before.top));
        }
    }
}

/* Every point of any range, by a transform for each phase. */
kernel void GROUP_OF(ITEMS)
    every_phase(global uint *groups_run, global const struct spectrum *spectra,
                global const struct job *jobs, global const float2 *dirichlet,
                global struct survey *surveys)
{
    GROUP_SHARED struct workspace work;
    begin(&work, groups_run);
    const struct job job = jobs[get_group_id(0)];
    struct tally tally = {0, 0, 0, 0};
    struct others others = {0, 0};
    ROLLED (int phase = PHASES - 1; phase >= 0; phase--) {
        correlate(spectra, job, phase, &work);
        const uint last_lag = job.last_lag - (phase > 0);
        if (job.last_lag < NEAR_ROWS * COLUMNS)
            tally_phase(&tally, &others, work.u.sheet, NEAR_ROWS, last_lag);
        else
            tally_phase(&tally, &others, work.u.sheet, FOLDED ? 32 : 16, last_lag);
        barrier(CLK_LOCAL_MEM_FENCE);
    }
    const int anchor = find_anchor(tally, &work);
    keep_extremes(&work, is_on_hill(tally.top_lag, anchor) ? others.runner_up : tally.top,
                  others.depth);
    finish(&work, anchor, dirichlet, surveys + get_group_id(0));
}
