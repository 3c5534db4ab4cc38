/* A tracked pair's peak, from its spectral product summed into BANDS sub-bands.
 *
 * With both signals moved by their predicted delays, the product's phase barely turns within a
 * sub-band. So near lag 0 the correlation, less i times its Hilbert transform, is
 *     z(t) = sum d[s] exp(-2 pi i (s + 1/2) t / (2 BANDS)) / sinc(t / (2 BANDS)),
 * where d[s] is the sum of conj(X) Y over sub-band s. */
#define BANDS 32
#define SEARCHED_LAGS 12 /* on each side of the prediction */
#define TRUSTED_LAGS 8   /* beyond these the sub-bands lose 3% of the peak, and an end is near */

/* cos(pi j / 64), which unrolled loops fold to constants. */
#define BAND_COSINE(j) band_cosines[(j) % 128 > 64 ? 128 - (j) % 128 : (j) % 128]
constant float band_cosines[65] = {1.00000000f,  0.99879546f,  0.99518473f,
                                   0.98917651f,  0.98078528f,  0.97003125f,
                                   0.95694034f,  0.94154407f,  0.92387953f,
                                   0.90398929f,  0.88192126f,  0.85772861f,
                                   0.83146961f,  0.80320753f,  0.77301045f,
                                   0.74095113f,  0.70710678f,  0.67155895f,
                                   0.63439328f,  0.59569930f,  0.55557023f,
                                   0.51410274f,  0.47139674f,  0.42755509f,
                                   0.38268343f,  0.33688985f,  0.29028468f,
                                   0.24298018f,  0.19509032f,  0.14673047f,
                                   0.09801714f,  0.04906767f,  0,
                                   -0.04906767f, -0.09801714f, -0.14673047f,
                                   -0.19509032f, -0.24298018f, -0.29028468f,
                                   -0.33688985f, -0.38268343f, -0.42755509f,
                                   -0.47139674f, -0.51410274f, -0.55557023f,
                                   -0.59569930f, -0.63439328f, -0.67155895f,
                                   -0.70710678f, -0.74095113f, -0.77301045f,
                                   -0.80320753f, -0.83146961f, -0.85772861f,
                                   -0.88192126f, -0.90398929f, -0.92387953f,
                                   -0.94154407f, -0.95694034f, -0.97003125f,
                                   -0.98078528f, -0.98917651f, -0.99518473f,
                                   -0.99879546f, -1.00000000f};

/* The whole lag with the largest real part. */
INLINE vec best_whole_lag(const cvec *d)
{
    vec best = 0, lag = 0;
    UNROLLED (int s = 0; s < BANDS; s++)
        best += d[s].re;
    /* Six lags at a time, on both sides, fill the registers. */
    UNROLLED (int first = 1; first <= SEARCHED_LAGS; first += 6) {
        vec even[6] = {0, 0, 0, 0, 0, 0}, odd[6] = {0, 0, 0, 0, 0, 0};
        UNROLLED (int s = 0; s < BANDS; s++) {
            UNROLLED (int i = 0; i < 6; i++) {
                even[i] += d[s].re * BAND_COSINE((2 * s + 1) * (first + i));
                odd[i] += d[s].im * BAND_COSINE((2 * s + 1) * (first + i) + 96);
            }
        }
        UNROLLED (int i = 0; i < 6; i++) {
            vec later = even[i] + odd[i], earlier = even[i] - odd[i];
            lag = later > best ? (vec)(first + i) : lag;
            best = later > best ? later : best;
            lag = earlier > best ? (vec)(-first - i) : lag;
            best = earlier > best ? earlier : best;
        }
    }
    return lag;
}

/* z(t) without the sinc, by Horner's rule. `slope` is that of the Hilbert transform. */
INLINE cvec band_sum(const cvec *d, vec t, vec *slope)
{
    const cvec root = phasor(t * (1.0f / (4 * BANDS))), turn = times(root, root);
    cvec sum = d[BANDS - 1], derivative = make_cvec(0, 0);
    UNROLLED (int s = BANDS - 2; s >= 0; s--) {
        derivative = times_plus(derivative, turn, sum);
        sum = times_plus(sum, turn, d[s]);
    }
    *slope = times(plus_scaled(times(derivative, turn), 0.5f, sum), root).re * (M_PI_F / BANDS);
    return times(sum, root);
}

/* z(t), with the sinc to second order. */
INLINE cvec band_value(const cvec *d, vec t)
{
    vec unused;
    const cvec sum = band_sum(d, t, &unused);
    const vec droop = t * (M_PI_F / (2 * BANDS)), gain = 1 / (1 - droop * droop / 6);
    return make_cvec(sum.re * gain, sum.im * gain);
}

struct tracked {
    vec lag; /* samples from the prediction */
    vec q;   /* 0 if this is no peak to trust */
    vec rho;
};

/* For a frame of `count` samples and a window, transformed at length `size`. `powers_product` is
 * the sum over the sub-bands of one's power times the other's. */
INLINE struct tracked track_peak(const cvec *d, vec powers_product, vec count, vec window,
                                 float size, float interpolation)
{
    /* A Newton step on the Hilbert transform. Near a peak that is a sine, so the step is shortened
     * by about what turns a tangent into its angle. */
    vec guess = best_whole_lag(d), slope;
    const cvec z = band_sum(d, guess, &slope);
    guess += z.im / (slope + slope * z.im * z.im / (3 * z.re * z.re + 1.5f * z.im * z.im));

    /* Then the full search's own line between its two points there. The exact crossing would be
     * further from the truth for a signal that is wider than its sampling can hold. */
    const vec point = round_near(guess * interpolation - 0.5f), spacing = 1 / interpolation;
    const cvec before = band_value(d, point * spacing),
               after = band_value(d, (point + 1) * spacing);
    const vec lag = (point + before.im / (before.im - after.im)) * spacing, step = lag - guess;
    const vec top = before.re > after.re ? before.re : after.re;

    /* Q's sd is over the full search's range. By Parseval's theorem the sub-bands hold the power of
     * the 2 BANDS lags about the peak, and the two power spectra give that of the others. */
    vec noise = powers_product * BANDS / count, lags = count - window + 1, power = 0;
    UNROLLED (int s = 0; s < BANDS; s++)
        power += d[s].re * d[s].re + d[s].im * d[s].im;
    vec squares = (lags - 2 * BANDS) * noise + BANDS * power - top * top / interpolation;
    vec q = top / (1.618f * sqrt(squares / lags));
    /* A tone fills a sub-band or two, and has no one lag; a peak draws on five or more. */
    q = top * top > 5 * power && before.im > after.im && step * step < 0.04f &&
                lag * lag < TRUSTED_LAGS * TRUSTED_LAGS && q > 0
            ? q
            : (vec)0;
    return (struct tracked){lag, q, top * (2 / size) / window};
}
