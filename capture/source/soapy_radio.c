#include "capture/source/soapy_radio.h"

#include <SoapySDR/Errors.h>
#include <SoapySDR/Formats.h>
#include <math.h>
#include <string.h>

#include "core/base/parallel.h"

#define GPS_SENSOR "gps_locked"
#define REFERENCE_SENSOR "ref_locked"
#define MOST_FLUSH_S 1.0

enum { RX = SOAPY_SDR_RX, CHANNEL = 0, FLUSH_SAMPLES = 4096, FLUSH_WAIT_US = 50000 };

/* Frees the list. */
static bool is_listed(const char *name, char **list, size_t count)
{
    bool listed = false;
    for (size_t i = 0; i < count; i++)
        listed |= strcmp(list[i], name) == 0;
    SoapySDRStrings_clear(&list, count);
    return listed;
}

static bool offers(const SoapySDRDevice *device,
                   char **(*list)(const SoapySDRDevice *device, size_t *count), const char *name)
{
    size_t count = 0;
    char **names = list(device, &count);
    return is_listed(name, names, count);
}

static bool accepted(int status, const char *key, struct error *error)
{
    return status == 0 || FAIL(error, "the SDR refuses %s: %s", key, SoapySDRDevice_lastError());
}

/* Why the radio cannot take 10 MHz from outside, or NULL. A B200 would not refuse, but never lock.
 */
static const char *against_reference(const SoapySDRDevice *device, const char *time, bool has_gps)
{
    char *model = SoapySDRDevice_getHardwareKey(device);
    bool b200 = model && strncmp(model, "B2", 2) == 0, mini = b200 && strstr(model, "mini");
    SoapySDR_free(model);
    if (mini && strcmp(time, "external") == 0)
        return "the pulse takes the one connector of a B200mini";
    return b200 && has_gps ? "a B200 or B210 with a GPSDO fitted takes no 10 MHz from outside"
                           : NULL;
}

/* A source that is merely refused may be taken later, as when its signal returns. */
static bool is_known(const SoapySDRDevice *device,
                     char **(*list)(const SoapySDRDevice *device, size_t *count), const char *key,
                     const char *name, struct error *error)
{
    size_t count = 0;
    char **names = list(device, &count);
    return is_listed(name, names, count) || count == 0 ||
           FAIL_USAGE(error, "the SDR has no %s \"%s\"", key, name);
}

static bool set_timing(struct soapy_radio *radio, const struct source_options *options,
                       struct error *error)
{
    SoapySDRDevice *device = radio->device;
    const struct station *station = options->station;
    if (!SoapySDRDevice_hasHardwareTime(device, "PPS"))
        return FAIL_USAGE(error, "the SDR \"%s\" cannot time its samples by a PPS",
                          station->device);
    bool has_gps = offers(device, SoapySDRDevice_listSensors, GPS_SENSOR);
    radio->watch_gps = options->time_source == TIME_SOURCE_SDR;
    if (radio->watch_gps && !has_gps)
        return FAIL_USAGE(error, "gps = sdr, but the SDR \"%s\" has no " GPS_SENSOR " sensor",
                          station->device);
    bool own_gps = radio->watch_gps && offers(device, SoapySDRDevice_listTimeSources, "gpsdo");
    const char *usual = own_gps ? "gpsdo" : "external";
    const char *clock = station->clock_source ? station->clock_source : usual;
    const char *time = station->time_source ? station->time_source : usual;
    const char *against =
        strcmp(clock, "external") == 0 ? against_reference(device, time, has_gps) : NULL;
    if (against && station->clock_source)
        return FAIL_USAGE(error, "clock_source cannot be external: %s", against);
    if (against) {
        note(options->notes, NOTE_INFO, "the SDR runs on its own clock: %s", against);
        clock = "internal";
    }
    radio->watch_reference = strcmp(clock, "internal") != 0 &&
                             offers(device, SoapySDRDevice_listSensors, REFERENCE_SENSOR);
    return is_known(device, SoapySDRDevice_listClockSources, "clock_source", clock, error) &&
           is_known(device, SoapySDRDevice_listTimeSources, "time_source", time, error) &&
           accepted(SoapySDRDevice_setClockSource(device, clock), "clock_source", error) &&
           accepted(SoapySDRDevice_setTimeSource(device, time), "time_source", error);
}

bool soapy_radio_tune(struct soapy_radio *radio, const struct station *station, double frequency_hz,
                      struct error *error)
{
    if (frequency_hz == radio->frequency_hz)
        return true;
    double wanted_hz = fabs(frequency_hz - station->lnb_hz);
    if (!accepted(SoapySDRDevice_setFrequency(radio->device, RX, CHANNEL, wanted_hz, NULL),
                  "frequency_hz", error))
        return false;
    radio->frequency_hz = frequency_hz;
    double tuned_hz = SoapySDRDevice_getFrequency(radio->device, RX, CHANNEL);
    return tuned_hz == 0 || fabs(tuned_hz - wanted_hz) < station->rate_hz / 100 ||
           FAIL_USAGE(error,
                      "the SDR tunes to %.0f Hz, not to %.0f Hz, the difference of frequency_hz "
                      "and lnb_hz",
                      tuned_hz, wanted_hz);
}

static bool set_tuning(struct soapy_radio *radio, const struct station *station,
                       double frequency_hz, struct error *error)
{
    SoapySDRDevice *device = radio->device;
    if (!accepted(SoapySDRDevice_setSampleRate(device, RX, CHANNEL, station->rate_hz), "rate_hz",
                  error) ||
        !soapy_radio_tune(radio, station, frequency_hz, error) ||
        (!isnan(station->bandwidth_hz) &&
         !accepted(SoapySDRDevice_setBandwidth(device, RX, CHANNEL, station->bandwidth_hz),
                   "bandwidth_hz", error)) ||
        (!isnan(station->gain_db) &&
         !accepted(SoapySDRDevice_setGain(device, RX, CHANNEL, station->gain_db), "gain_db",
                   error)) ||
        (station->antenna &&
         !accepted(SoapySDRDevice_setAntenna(device, RX, CHANNEL, station->antenna), "antenna",
                   error)))
        return false;
    /* A radio takes the nearest that it can, and says nothing. */
    radio->rate_hz = SoapySDRDevice_getSampleRate(device, RX, CHANNEL);
    if (!(radio->rate_hz > 0))
        return FAIL(error, "the SDR does not tell its sample rate");
    radio->tick_ns = 1e9 / fmax(radio->rate_hz, SoapySDRDevice_getMasterClockRate(device));
    return true;
}

static bool open_stream(struct soapy_radio *radio, struct error *error)
{
    SoapySDRDevice *device = radio->device;
    char *format = SoapySDRDevice_getNativeStreamFormat(device, RX, CHANNEL, &radio->full_scale);
    if (!format || strcmp(format, SOAPY_SDR_CS16) != 0 || !(radio->full_scale > 0))
        radio->full_scale = INT16_MAX;
    SoapySDR_free(format);
    char *driver = SoapySDRDevice_getDriverKey(device);
    char *hardware = SoapySDRDevice_getHardwareKey(device);
    snprintf(radio->name, sizeof radio->name, "SoapySDR %s %s", driver ? driver : "",
             hardware ? hardware : "");
    SoapySDR_free(driver);
    SoapySDR_free(hardware);
    radio->stream =
        SoapySDRDevice_setupStream(device, RX, SOAPY_SDR_CS16, &(size_t){CHANNEL}, 1, NULL);
    return accepted(radio->stream == NULL, "a stream of 16-bit I/Q", error);
}

bool soapy_radio_open(struct soapy_radio *radio, const struct source_options *options,
                      double frequency_hz, struct error *error)
{
    const struct station *station = options->station;
    *radio = (struct soapy_radio){.device = SoapySDRDevice_makeStrArgs(station->device)};
    if (!radio->device)
        return FAIL(error, "cannot open the SDR \"%s\": %s", station->device,
                    SoapySDRDevice_lastError());
    if (!set_timing(radio, options, error) || !set_tuning(radio, station, frequency_hz, error) ||
        !open_stream(radio, error)) {
        soapy_radio_close(radio);
        return false;
    }
    if (fabs(radio->rate_hz / station->rate_hz - 1) > 1e-6)
        note(options->notes, NOTE_WARNING,
             "the SDR samples at %.15g Hz, not at rate_hz = %.15g; its frames are resampled "
             "to be correlated with those of another rate",
             radio->rate_hz, station->rate_hz);
    return true;
}

void soapy_radio_close(struct soapy_radio *radio)
{
    if (radio->stream) {
        SoapySDRDevice_deactivateStream(radio->device, radio->stream, 0, 0);
        SoapySDRDevice_closeStream(radio->device, radio->stream);
    }
    if (radio->device)
        SoapySDRDevice_unmake(radio->device);
    *radio = (struct soapy_radio){0};
}

void soapy_radio_flush(struct soapy_radio *radio)
{
    SoapySDRDevice_deactivateStream(radio->device, radio->stream, 0, 0);
    int16_t iq[2 * FLUSH_SAMPLES];
    int flags = 0;
    long long time_ns = 0;
    double give_up_s = parallel_clock_s() + MOST_FLUSH_S;
    while (SoapySDRDevice_readStream(radio->device, radio->stream, (void *[]){iq}, FLUSH_SAMPLES,
                                     &flags, &time_ns, FLUSH_WAIT_US) != SOAPY_SDR_TIMEOUT &&
           SoapySDRDevice_lastStatus() == 0 && parallel_clock_s() < give_up_s)
        continue;
}

static bool is_locked(const struct soapy_radio *radio, const char *sensor)
{
    char *reading = SoapySDRDevice_readSensor(radio->device, sensor);
    bool locked = reading && strcmp(reading, "true") == 0;
    SoapySDR_free(reading);
    return locked;
}

bool soapy_radio_follows(const struct soapy_radio *radio)
{
    return !radio->watch_reference || is_locked(radio, REFERENCE_SENSOR);
}

const char *soapy_radio_doubt(const struct soapy_radio *radio)
{
    if (radio->watch_gps && !is_locked(radio, GPS_SENSOR))
        return "the SDR's GPS is not locked";
    if (!soapy_radio_follows(radio))
        return "the SDR is not locked to its 10 MHz reference";
    return NULL;
}
