/* A complex transform of BINS points by one work-group, in registers and local memory:
 *
 *     out[t] = sum in[k] exp(-2 pi i (k + alpha) (t + beta) / BINS).
 *
 * BINS = RADIX x 16 x 16, and each factor is a pass. The offsets alpha and beta merge into the
 * twiddles, and cost nothing. Between passes the points lie in a *sheet* of 16 rows and COLUMNS
 * columns. After the second pass, row c holds at column t the share of out[t] that comes from the k
 * with k mod 16 = c. In every pass 16 neighbouring work-items reach 16 different pairs of banks.
 *
 * Arithmetic is single precision. With the option HALF_SHEET the sheet is stored in half precision,
 * and so fits 32 KB. The folder's kernels keep to scalar operations, so that they also compile as
 * CUDA C++ (bench/gpu/). */
#define COLUMNS (16 * RADIX)
#define PITCH (COLUMNS + 1)
#define ROUNDS ((COLUMNS + ITEMS - 1) / ITEMS) /* columns of one work-item, at most */

INLINE float2 float2_of(cvec z)
{
    float2 both;
    both.x = z.re;
    both.y = z.im;
    return both;
}

#if HALF_SHEET
typedef uint cell;

INLINE void cell_put(local cell *to, cvec z)
{
    vstorea_half2(float2_of(z), 0, (local half *)to);
}

INLINE cvec cell_get(local const cell *from)
{
    return spread(vloada_half2(0, (local const half *)from));
}
#else
typedef float2 cell;

INLINE void cell_put(local cell *to, cvec z)
{
    *to = float2_of(z);
}

INLINE cvec cell_get(local const cell *from)
{
    return spread(*from);
}
#endif

/* As phasor, for at most a seventh of a turn, to 1e-7. It folds to constants. */
INLINE cvec small_phasor(float turns)
{
    const float x = turns * (2 * M_PI_F), x2 = x * x;
    return make_cvec(1 - x2 * (0.5f - x2 * (1.0f / 24 - x2 * (1.0f / 720 - x2 * (1.0f / 40320)))),
                     x * x2 * (1.0f / 6 - x2 * (1.0f / 120 - x2 * (1.0f / 5040))) - x);
}

/* A phasor that turns by a fixed step, by Chebyshev's recurrence: half the cost of a complex
 * product. Its error grows as the square of the steps, to 2e-5 after 20. */
struct twiddles {
    cvec now, next;
    float twice_cosine;
};

INLINE struct twiddles twiddles_from(cvec first, cvec step)
{
    const struct twiddles twiddles = {first, times(first, step), 2 * step.re};
    return twiddles;
}

INLINE cvec twiddles_take(struct twiddles *twiddles)
{
    const cvec now = twiddles->now;
    twiddles->now = twiddles->next;
    twiddles->next =
        plus_scaled(make_cvec(-now.re, -now.im), twiddles->twice_cosine, twiddles->next);
    return now;
}

INLINE void dft16(cvec *v)
{
    cvec even[8], odd[8];
    UNROLLED (int k = 0; k < 8; k++) {
        even[k] = v[2 * k];
        odd[k] = v[2 * k + 1];
    }
    dft8(even);
    dft8(odd);
    UNROLLED (int k = 0; k < 8; k++)
        join(even[k], odd[k], k, &v[k], &v[k + 8]);
}

/* Good's prime-factor algorithm for 4 x 5, which has no twiddles. */
INLINE void dft20(cvec *v)
{
    cvec fives[4][5];
    UNROLLED (int b = 0; b < 5; b++) {
        cvec four[4];
        UNROLLED (int a = 0; a < 4; a++)
            four[a] = v[(5 * a + 4 * b) % 20];
        dft4(four);
        UNROLLED (int a = 0; a < 4; a++)
            fives[a][b] = four[a];
    }
    UNROLLED (int a = 0; a < 4; a++)
        dft5(fives[a]);
    UNROLLED (int n = 0; n < 20; n++)
        v[n] = fives[n % 4][n % 5];
}

/* The first two passes, times `gain`. Work-item `me` gives in[me + ITEMS j] exp(-2 pi i j beta /
 * RADIX) as v[j]. The sheet must be free, and is ready for `last_pass` on return. */
INLINE void first_passes(cvec *v, float alpha, float beta, float gain, local cell *sheet)
{
    const uint me = get_local_id(0);
#if RADIX == 20
    dft20(v);
#else
    dft16(v);
#endif
    const float turns = (me + alpha) * (1.0f / BINS);
    const cvec first = small_phasor(turns * beta);
    struct twiddles outer =
        twiddles_from(make_cvec(gain * first.re, gain * first.im), small_phasor(turns));
    local cell *row = sheet + me % 16 * PITCH;
    UNROLLED (int a = 0; a < RADIX; a++)
        cell_put(row + me / 16 * RADIX + a, times(v[a], twiddles_take(&outer)));
    barrier(CLK_LOCAL_MEM_FENCE);

    const cvec root = small_phasor((me % 16 + alpha) * (1.0f / 256));
    UNROLLED (int round = 0; round < ROUNDS; round++) {
        const uint a = me / 16 + 16 * round;
        if (a >= RADIX)
            continue;
        cvec u[16];
        UNROLLED (int d = 0; d < 16; d++)
            u[d] = cell_get(row + a + RADIX * d);
        dft16(u);
        struct twiddles inner = twiddles_from(root, root);
        cell_put(row + a, u[0]);
        UNROLLED (int b = 1; b < 16; b++)
            cell_put(row + a + RADIX * b, times(u[b], twiddles_take(&inner)));
    }
    barrier(CLK_LOCAL_MEM_FENCE);
}

/* This work-item's column in a round of the last pass; past COLUMNS it has none. The 64 columns of
 * a second round go to other work-items than in the pass before, which evens the load of the four
 * schedulers of an NVIDIA multiprocessor. */
INLINE uint column_of(int round)
{
    return ((uint)get_local_id(0) ^ 64) + ITEMS * round;
}

/* u[e] of 16 becomes out[column + COLUMNS e], but for a factor exp(-2 pi i alpha e / 16). */
INLINE void last_pass(local const cell *sheet, uint column, cvec *u)
{
    UNROLLED (int c = 0; c < 16; c++)
        u[c] = cell_get(sheet + column + c * PITCH);
    dft16(u);
}
