/* Complex numbers whose real and imaginary parts are each a `vec`: a vector of floats or a single
 * one, as the text before this defines it. Each lane is a number of its own. */

typedef struct {
    vec re, im;
} cvec;

INLINE cvec make_cvec(vec re, vec im)
{
    return (cvec){re, im};
}

INLINE cvec spread(float2 z)
{
    return make_cvec((vec)z.x, (vec)z.y);
}

INLINE cvec plus(cvec a, cvec b)
{
    return make_cvec(a.re + b.re, a.im + b.im);
}

INLINE cvec minus(cvec a, cvec b)
{
    return make_cvec(a.re - b.re, a.im - b.im);
}

/* a + factor b */
INLINE cvec plus_scaled(cvec a, float factor, cvec b)
{
    return make_cvec(factor * b.re + a.re, factor * b.im + a.im);
}

INLINE cvec times(cvec a, cvec b)
{
    return make_cvec(a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re);
}

/* a b + c */
INLINE cvec times_plus(cvec a, cvec b, cvec c)
{
    return make_cvec(a.re * b.re + (c.re - a.im * b.im), a.re * b.im + (a.im * b.re + c.im));
}

INLINE cvec conjugate(cvec a)
{
    return make_cvec(a.re, -a.im);
}

INLINE cvec times_minus_i(cvec a)
{
    return make_cvec(a.im, -a.re);
}

/* The nearest whole number, for values up to a million: adding 1.5 x 2^23 drops the fraction. */
INLINE vec round_near(vec a)
{
    return (a + 12582912.0f) - 12582912.0f;
}

/* exp(-2 pi i turns), to about 2e-7. The built-in functions are a call each, and slow to build. */
INLINE cvec phasor(vec turns)
{
    vec x = (turns - round_near(turns)) * (M_PI_F / 2), x2 = x * x;
    /* Taylor series of a quarter of the angle, then doubled twice. */
    vec s = x - x * x2 * (1.0f / 6 - x2 * (1.0f / 120 - x2 * (1.0f / 5040 - x2 * (1.0f / 362880))));
    vec c = 1 - x2 * (0.5f - x2 * (1.0f / 24 - x2 * (1.0f / 720 - x2 * (1.0f / 40320))));
    vec s2 = 2 * s * c, c2 = 1 - 2 * s * s;
    return make_cvec(1 - 2 * s2 * s2, -2 * s2 * c2);
}
