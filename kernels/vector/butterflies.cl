/* Short forward DFTs in registers, in natural order, each lane by itself. */

INLINE void dft2(cvec v[2])
{
    cvec difference = minus(v[0], v[1]);
    v[0] = plus(v[0], v[1]);
    v[1] = difference;
}

INLINE void dft4(cvec v[4])
{
    cvec even_sum = plus(v[0], v[2]), even_difference = minus(v[0], v[2]);
    cvec odd_sum = plus(v[1], v[3]), odd_difference = times_minus_i(minus(v[1], v[3]));
    v[0] = plus(even_sum, odd_sum);
    v[1] = plus(even_difference, odd_difference);
    v[2] = minus(even_sum, odd_sum);
    v[3] = minus(even_difference, odd_difference);
}

INLINE void dft5(cvec v[5])
{
    const float cos1 = 0.30901699f, cos2 = -0.80901699f, sin1 = 0.95105652f;
    const float sin2_over_sin1 = 0.61803399f;
    cvec sum1 = plus(v[1], v[4]), difference1 = minus(v[1], v[4]);
    cvec sum2 = plus(v[2], v[3]), difference2 = minus(v[2], v[3]);
    cvec even1 = plus_scaled(plus_scaled(v[0], cos1, sum1), cos2, sum2);
    cvec even2 = plus_scaled(plus_scaled(v[0], cos2, sum1), cos1, sum2);
    cvec odd1 = times_minus_i(plus_scaled(difference1, sin2_over_sin1, difference2));
    cvec odd2 = times_minus_i(plus_scaled(difference2, -sin2_over_sin1, difference1));
    v[0] = plus(v[0], plus(sum1, sum2));
    v[1] = plus_scaled(even1, sin1, odd1);
    v[4] = plus_scaled(even1, -sin1, odd1);
    v[2] = plus_scaled(even2, -sin1, odd2);
    v[3] = plus_scaled(even2, sin1, odd2);
}

/* The last step of a radix-2 split: even +- exp(-2 pi i turn / 16) odd. The twiddle is written
 * as cosine x (1 - i tangent), so that all six operations are multiply-adds. */
INLINE void join(cvec even, cvec odd, int turn, cvec *low, cvec *high)
{
    if (turn >= 4) {
        odd = times_minus_i(odd);
        turn -= 4;
    }
    float cosine = turn == 0 ? 1 : turn == 1 ? 0.92387953f : turn == 2 ? M_SQRT1_2_F : 0.38268343f;
    float tangent = turn == 1 ? 0.41421356f : turn == 2 ? 1 : 2.41421356f;
    if (turn != 0)
        odd = plus_scaled(odd, tangent, times_minus_i(odd));
    *low = plus_scaled(even, cosine, odd);
    *high = plus_scaled(even, -cosine, odd);
}

INLINE void dft8(cvec v[8])
{
    cvec even[4] = {v[0], v[2], v[4], v[6]}, odd[4] = {v[1], v[3], v[5], v[7]};
    dft4(even);
    dft4(odd);
    UNROLLED (int k = 0; k < 4; k++)
        join(even[k], odd[k], 2 * k, &v[k], &v[k + 4]);
}

INLINE void dft16(cvec v[16])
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

/* 4 x 5 by the prime-factor algorithm (Good, 1958), which has no twiddles. Its two steps commute,
 * and with real numbers on one side the fours should stand on that side. */
INLINE void dft20(cvec v[20], bool fours_first)
{
    cvec grid[20]; /* [n mod 4][n mod 5], first by Good's map and then by the plain remainders */
    UNROLLED (int n = 0; n < 20; n++)
        grid[n] = v[fours_first ? (n / 5 * 5 + n % 5 * 4) % 20 : (n / 5 * 5 + n % 5 * 16) % 20];
    UNROLLED (int row = 0; row < 4 && !fours_first; row++)
        dft5(grid + 5 * row);
    UNROLLED (int i = 0; i < 5; i++) {
        cvec four[4] = {grid[i], grid[5 + i], grid[10 + i], grid[15 + i]};
        dft4(four);
        UNROLLED (int row = 0; row < 4; row++)
            grid[5 * row + i] = four[row];
    }
    UNROLLED (int row = 0; row < 4 && fours_first; row++)
        dft5(grid + 5 * row);
    UNROLLED (int n = 0; n < 20; n++)
        v[fours_first ? (n / 5 * 5 + n % 5 * 16) % 20 : (n / 5 * 5 + n % 5 * 4) % 20] = grid[n];
}

/* `size` is a constant wherever this is used. */
INLINE void dft(cvec *v, int size)
{
    if (size == 2)
        dft2(v);
    else if (size == 4)
        dft4(v);
    else if (size == 8)
        dft8(v);
    else
        dft16(v);
}
