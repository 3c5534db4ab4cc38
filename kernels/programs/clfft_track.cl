/* Tracking on the clFFT back end's spectra. */
#include "common/prelude.cl"
#include "gpu/signal.cl"
#include "common/complex.cl"
#include "common/track_peak.cl"
#include "clfft/spectrum.cl"
#include "gpu/track.cl"
