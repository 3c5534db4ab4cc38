/* The letters by which satellite downlinks go. */
#ifndef GEOTDOA_OD_FORMATS_TDM_BAND_H
#define GEOTDOA_OD_FORMATS_TDM_BAND_H

/* UNKNOWN for NaN. */
const char *tdm_band_name(double frequency_hz);
/* A usual downlink of that band; 0 if the name is not known. */
double tdm_band_hz(const char *name);

#endif
