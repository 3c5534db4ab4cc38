/* A SoapySDR device, set up as the station's settings say. */
#ifndef GEOTDOA_CAPTURE_SOAPY_RADIO_H
#define GEOTDOA_CAPTURE_SOAPY_RADIO_H

#include <SoapySDR/Device.h>

#include "capture/source/source.h"

struct soapy_radio {
    SoapySDRDevice *device;
    SoapySDRStream *stream; /* of CS16 */
    double rate_hz;         /* what the radio made of rate_hz */
    double tick_ns;         /* of the clock that latches the pulse */
    double frequency_hz;    /* of the signal that it is tuned to, or 0 */
    double full_scale;
    bool watch_gps, watch_reference;
    char name[128];
};

/* ERROR_USAGE if the radio can never do what is asked. On failure it is left closed. */
bool soapy_radio_open(struct soapy_radio *radio, const struct source_options *options,
                      double frequency_hz, struct error *error);
void soapy_radio_close(struct soapy_radio *radio);
/* To the signal that a satellite sends at that frequency, unless it is there. */
bool soapy_radio_tune(struct soapy_radio *radio, const struct station *station, double frequency_hz,
                      struct error *error);
/* Ends a burst that went wrong, and drops what is left of it. */
void soapy_radio_flush(struct soapy_radio *radio);
/* False while its clock slips against the reference that it is to follow. */
bool soapy_radio_follows(const struct soapy_radio *radio);
/* What its lock sensors hold against the time, or NULL. */
const char *soapy_radio_doubt(const struct soapy_radio *radio);

#endif
