/* A spectrum. A real signal x is held as its bins at f = (k + ALPHA) / BINS cycles a sample, where
 * an f from 1/2 stands for f - 1. There are two kinds, by the option FOLDED.
 *
 * Folded, x has up to 2 BINS = 10240 samples, and ALPHA is 1/4. The bins are one complex transform
 * of x[n] - i x[n + BINS], so nothing is untangled and no bin is special. The price is that x
 * repeats with a change of sign, which shows only outside the range of lags (locate.cl).
 *
 * Otherwise x has up to BINS = 4096 samples and repeats as in the definition, and ALPHA is 0. That
 * costs twice as much a sample, and is exact: how so short a frame wraps would matter too often.
 *
 * Bins are stored in half precision, which halves the traffic to device memory. Rounding adds noise
 * over 70 dB below the signal's own. */
#define ITEMS 256
#define RADIX (FOLDED ? 20 : 16)
#define BINS (ITEMS * RADIX)
#define ALPHA (FOLDED ? 0.25f : 0)

struct spectrum {
    uint bins[BINS]; /* two halves each */
    float level;     /* what turns them into the signal's bins */
    uint unused[31]; /* so that each spectrum starts a cache line */
};

INLINE cvec stored_bin(global const struct spectrum *spectrum, uint k)
{
    return spread(vloada_half2(k, (global const half *)spectrum->bins));
}

/* For kernels/gpu/track.cl: the kth bin in order of frequency, or 0 for frequency 0. */
INLINE cvec ordered_bin(global const char *spectra, uint size, size_t signal, uint k)
{
    global const struct spectrum *spectrum = (global const struct spectrum *)spectra + signal;
    const bool mirrored = FOLDED * k % 2;
    const cvec z = stored_bin(spectrum, mirrored ? size / 2 - 1 - k / 2 : k >> FOLDED);
    const float level = FOLDED + k > 0 ? spectrum->level : 0;
    return make_cvec(z.re * level, z.im * (mirrored ? -level : level));
}
