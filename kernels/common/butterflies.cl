/* Short forward DFTs in registers, in natural order, each lane by itself. */

INLINE void dft2(cvec *v)
{
    cvec difference = minus(v[0], v[1]);
    v[0] = plus(v[0], v[1]);
    v[1] = difference;
}

INLINE void dft4(cvec *v)
{
    cvec even_sum = plus(v[0], v[2]), even_difference = minus(v[0], v[2]);
    cvec odd_sum = plus(v[1], v[3]), odd_difference = times_minus_i(minus(v[1], v[3]));
    v[0] = plus(even_sum, odd_sum);
    v[1] = plus(even_difference, odd_difference);
    v[2] = minus(even_sum, odd_sum);
    v[3] = minus(even_difference, odd_difference);
}

INLINE void dft5(cvec *v)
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

INLINE void dft8(cvec *v)
{
    cvec even[4] = {v[0], v[2], v[4], v[6]}, odd[4] = {v[1], v[3], v[5], v[7]};
    dft4(even);
    dft4(odd);
    UNROLLED (int k = 0; k < 4; k++)
        join(even[k], odd[k], 2 * k, &v[k], &v[k + 4]);
}

/* Half of a butterfly whose radix, a constant wherever this is used, is up to 16. */
INLINE void half_dft(cvec *v, int radix)
{
    if (radix == 4)
        dft2(v);
    else if (radix == 8)
        dft4(v);
    else if (radix == 16)
        dft8(v);
}
