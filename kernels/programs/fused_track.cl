/* Tracking on the fused back end's spectra. The option is FOLDED. */
#include "common/prelude.cl"
#include "gpu/signal.cl"
#include "common/complex.cl"
#include "common/track_peak.cl"
#include "fused/spectrum.cl"
#include "gpu/track.cl"
