/* For kernels/gpu/track.cl: the kth bin of spectra.cl in order of frequency, or 0 for frequency 0.
 */
INLINE cvec ordered_bin(global const char *spectra, uint size, size_t signal, uint k)
{
    return k ? spread(((global const float2 *)spectra)[signal * (size / 2) + k]) : make_cvec(0, 0);
}
