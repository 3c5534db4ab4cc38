/* The clFFT back end's full search. */
#include "common/prelude.cl"
#include "gpu/signal.cl"
#include "clfft/spectra.cl"
#include "clfft/peaks.cl"
