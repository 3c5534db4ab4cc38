/* A SoapySDR receiver with timed samples. Each second it is ordered to take a burst at the expected
 * time of the next pulse plus its aim's offset. The frame's start and rate are then measured
 * against the time that the radio latched at that pulse, so they hold if its clock runs free.
 * Opening the radio again moves its delay (struct opening), so that is the last resort. */
#include "capture/source/source.h"

#include <SoapySDR/Device.h>
#include <SoapySDR/Errors.h>
#include <limits.h>
#include <math.h>
#include <stdlib.h>
#include <time.h>

#include "capture/source/soapy_radio.h"
#include "core/base/array.h"
#include "core/base/parallel.h"
#include "core/settings/fleet.h"

#define SECOND_NS 1000000000LL
#define LEAD_NS 40000000LL     /* for an order to reach the radio */
#define TIMEOUT_NS 100000000LL /* for a pulse that is due */
#define MOST_RATE_ERROR 1e-4   /* more than any crystal's: the pulse itself moved */
#define LOOK_S 0.005
#define NO_PPS SOURCE_NO_PPS "the SDR sees no pulse; check the cable, and time_source"

enum { MOST_BROKEN_BURSTS = 3 };

struct soapy {
    struct source_options options;
    struct soapy_radio radio; /* its device is NULL while it is closed */
    int16_t *iq;
    long long taken_ns; /* the pulse of the last burst */
    long long seen_ns;  /* the radio's time at the last step */
    int broken_bursts;  /* in a row */
    unsigned openings;  /* as in struct shot */
};

static void soapy_close(void *source)
{
    struct soapy *soapy = source;
    soapy_radio_close(&soapy->radio);
    free(soapy->iq);
    free(soapy);
}

static bool check_aim(const struct aim *aim, struct error *error)
{
    const char *section = aim->satellite->section;
    return !isnan(aim->frequency_hz) ||
           FAIL_USAGE(error, "source = soapy needs frequency_hz%s%s%s",
                      section ? " in [satellite " : "", section ? section : "", section ? "]" : "");
}

static bool check_aims(const struct source_options *options, struct error *error)
{
    const struct station *station = options->station;
    bool inverts = false;
    for (int64_t now = time(NULL), turn = 0; turn < (int64_t)fleet_size(options->network); turn++) {
        struct aim aim = aims_at(options->aims, now + turn);
        if (!check_aim(&aim, error))
            return false;
        /* Else frames of the old transponder would get the new one's tag. */
        if (aim.is_station_s && utc_compare(aim.transponder.until, utc_span_all().to) < 0)
            return FAIL_USAGE(error,
                              "the transponder changes at %s, and a station's frequency_hz "
                              "cannot: leave it out, or give it with dates in [satellite]",
                              utc_format_short(aim.transponder.until).text);
        inverts |= station->lnb_hz > aim.frequency_hz;
    }
    if (inverts && !station->invert.given)
        note(options->notes, NOTE_WARNING,
             "lnb_hz is above frequency_hz, which inverts the spectrum: set invert = yes");
    return true;
}

static void *soapy_open(const struct source_options *options, struct error *error)
{
    const struct station *station = options->station;
    const char *lacking = !station->device          ? "device, such as driver=uhd"
                          : isnan(station->rate_hz) ? "rate_hz"
                                                    : NULL;
    if (lacking) {
        error_set(error, ERROR_USAGE, "source = soapy needs %s", lacking);
        return NULL;
    }
    size_t count = (size_t)options->network->correlator.samples;
    if ((double)count > station->rate_hz / 2) {
        error_set(error, ERROR_USAGE,
                  "%zu samples at rate_hz = %.15g last over half a second; lower "
                  "[correlator] samples",
                  count, station->rate_hz);
        return NULL;
    }
    if (!check_aims(options, error))
        return NULL;
    struct soapy *soapy = array_create(1, sizeof *soapy, error);
    if (!soapy)
        return NULL;
    soapy->options = *options;
    soapy->iq = array_create(2 * count, sizeof *soapy->iq, error);
    if (soapy->iq)
        return soapy;
    soapy_close(soapy);
    return NULL;
}

static long long last_pulse_ns(const struct soapy *soapy)
{
    return SoapySDRDevice_getHardwareTime(soapy->radio.device, "PPS");
}

static long long now_ns(const struct soapy *soapy)
{
    return SoapySDRDevice_getHardwareTime(soapy->radio.device, "");
}

/* Fills the buffer from `*start_ns` on, and corrects that to the first sample's time stamp. */
static bool read_burst(struct soapy *soapy, long long *start_ns, struct error *error)
{
    SoapySDRDevice *device = soapy->radio.device;
    size_t count = (size_t)soapy->options.network->correlator.samples;
    long timeout_us = (long)((*start_ns - now_ns(soapy) + SECOND_NS) / 1000);
    int got = SoapySDRDevice_activateStream(
        device, soapy->radio.stream, SOAPY_SDR_HAS_TIME | SOAPY_SDR_END_BURST, *start_ns, count);
    if (got != 0)
        return FAIL(error, "the SDR refuses a timed burst: %s", SoapySDR_errToStr(got));
    for (size_t filled = 0; filled < count; filled += (size_t)got) {
        void *buffers[] = {soapy->iq + 2 * filled};
        int flags = 0;
        long long time_ns = 0;
        got = SoapySDRDevice_readStream(device, soapy->radio.stream, buffers, count - filled,
                                        &flags, &time_ns, timeout_us);
        if (got <= 0)
            return FAIL(error, "the SDR's burst broke off: %s", SoapySDR_errToStr(got));
        bool timed = flags & SOAPY_SDR_HAS_TIME;
        if (filled == 0 && !timed)
            return FAIL(error, "the SDR's samples have no time stamps");
        if (filled == 0 && llabs(time_ns - *start_ns) > LEAD_NS)
            return FAIL(error, "the SDR's burst is not of the time that was ordered");
        if (filled == 0)
            *start_ns = time_ns;
        double place = 1e-9 * (double)(time_ns - *start_ns) * soapy->radio.rate_hz;
        if (timed && fabs(place - (double)filled) > 0.5 + 1e-9 * soapy->radio.rate_hz)
            return FAIL(error, "the SDR lost samples within a burst");
    }
    return true;
}

/* The time latched at the pulse due at `due_ns`, or at a later one; false if none came. */
static bool await_pulse(const struct soapy *soapy, long long due_ns, long long *pulse_ns)
{
    double give_up_s = parallel_clock_s() + 1e-9 * (double)(due_ns + TIMEOUT_NS - now_ns(soapy));
    for (;;) {
        bool last_look = parallel_clock_s() > give_up_s;
        *pulse_ns = last_pulse_ns(soapy);
        if (*pulse_ns > due_ns - SECOND_NS / 2)
            return true;
        if (last_look || stop_wait(soapy->options.stop, LOOK_S))
            return false;
    }
}

static double clipped_share(const struct soapy *soapy, size_t count)
{
    /* Digital filters round the top off, so a clipped wave need not quite reach full scale. */
    double limit = 0.98 * soapy->radio.full_scale;
    size_t clipped = 0;
    for (size_t n = 0; n < 2 * count; n++)
        clipped += abs(soapy->iq[n]) >= limit;
    return (double)clipped / (double)(2 * count);
}

/* The radio's times of an earlier pulse, of the burst's own as it was expected, of that or a later
 * one as it came, and of the first sample. */
struct burst {
    long long earlier_ns, due_ns, latched_ns, start_ns;
    struct aim aim;
};

static struct shot shot_of(const struct soapy *soapy, const struct burst *burst)
{
    const struct soapy_radio *radio = &soapy->radio;
    double span_s = 1e-9 * (double)(burst->latched_ns - burst->earlier_ns);
    double pace = span_s / round(span_s); /* of the radio's clock */
    bool steady = fabs(pace - 1) < MOST_RATE_ERROR;
    pace = steady ? pace : 1;
    double later_s = round(1e-9 * (double)(burst->latched_ns - burst->due_ns));
    size_t count = (size_t)soapy->options.network->correlator.samples;

    double before_s = parallel_clock_s();
    double since_s = 1e-9 * (double)(now_ns(soapy) - burst->latched_ns) + later_s;
    struct pulse_window second = {before_s - since_s, parallel_clock_s() - since_s};
    return (struct shot){
        .frame = {.start_s = 1e-9 * (double)(burst->start_ns - burst->latched_ns) / pace + later_s,
                  .rate_hz = radio->rate_hz * pace,
                  .nominal_rate_hz = radio->rate_hz,
                  .centre_hz = burst->aim.frequency_hz,
                  .kind = FRAME_IQ,
                  .type = SAMPLE_I16,
                  .scale = 1 / radio->full_scale,
                  .count = (uint32_t)count,
                  .samples = soapy->iq,
                  .header = radio->name},
        .aim = &burst->aim,
        .second = second,
        .clipped_share = clipped_share(soapy, count),
        .doubt = steady ? soapy_radio_doubt(radio) : "the pulse jumped",
        .tick_ns = radio->tick_ns,
        .openings = soapy->openings,
    };
}

/* What a radio latched before it was set up may have come from another time source. */
static bool start(struct soapy *soapy, struct aim aim, struct error *error)
{
    if (!check_aim(&aim, error) ||
        !soapy_radio_open(&soapy->radio, &soapy->options, aim.frequency_hz, error))
        return false;
    soapy->openings++;
    soapy->broken_bursts = 0;
    soapy->seen_ns = LLONG_MIN;
    soapy->taken_ns = last_pulse_ns(soapy);
    double give_up_s = parallel_clock_s() + 1e-9 * (double)(SECOND_NS + TIMEOUT_NS);
    while (last_pulse_ns(soapy) == soapy->taken_ns && parallel_clock_s() < give_up_s &&
           !stop_wait(soapy->options.stop, LOOK_S))
        continue;
    return true;
}

static enum source_step soapy_step(void *source, const struct shot_sink *sink, struct error *error)
{
    struct soapy *soapy = source;
    if (!soapy->radio.device && !start(soapy, sink->aim(sink->context, parallel_clock_s()), error))
        return error->kind == ERROR_USAGE ? SOURCE_FAILED : SOURCE_TROUBLE;
    struct burst burst = {.earlier_ns = last_pulse_ns(soapy)};
    long long present_ns = now_ns(soapy);
    bool gone = SoapySDRDevice_lastStatus() != 0;
    if (gone || present_ns <= soapy->seen_ns) {
        error_set(error, ERROR_FAILED, "%s",
                  gone ? SoapySDRDevice_lastError() : "the SDR's clock has stopped");
        soapy_radio_close(&soapy->radio);
        return SOURCE_TROUBLE;
    }
    soapy->seen_ns = present_ns;
    soapy->openings += !soapy_radio_follows(&soapy->radio);
    if (present_ns < burst.earlier_ns || present_ns - burst.earlier_ns > SECOND_NS + TIMEOUT_NS)
        return TROUBLE(error, NO_PPS);
    burst.due_ns = burst.earlier_ns;
    do {
        burst.due_ns += SECOND_NS;
        double ahead_s = 1e-9 * (double)(burst.due_ns - present_ns);
        burst.aim = sink->aim(sink->context, parallel_clock_s() + ahead_s);
        burst.start_ns = burst.due_ns + llround(1e9 * burst.aim.offset_s);
    } while (burst.start_ns < present_ns + LEAD_NS ||
             llabs(burst.due_ns - soapy->taken_ns) < SECOND_NS / 2);
    if (!check_aim(&burst.aim, error) ||
        !soapy_radio_tune(&soapy->radio, soapy->options.station, burst.aim.frequency_hz, error)) {
        soapy_radio_close(&soapy->radio);
        return error->kind == ERROR_USAGE ? SOURCE_FAILED : SOURCE_TROUBLE;
    }
    soapy->taken_ns = burst.due_ns;
    if (!read_burst(soapy, &burst.start_ns, error)) {
        if (++soapy->broken_bursts < MOST_BROKEN_BURSTS)
            soapy_radio_flush(&soapy->radio);
        else
            soapy_radio_close(&soapy->radio);
        return SOURCE_TROUBLE;
    }
    soapy->broken_bursts = 0;
    if (!await_pulse(soapy, burst.due_ns, &burst.latched_ns))
        return stop_asked(soapy->options.stop) ? SOURCE_GOING : TROUBLE(error, NO_PPS);
    struct shot shot = shot_of(soapy, &burst);
    soapy->openings += shot.doubt != NULL;
    return sink->take(sink->context, &shot, error) ? SOURCE_GOING : SOURCE_FAILED;
}

const struct source_driver source_soapy = {
    .name = "soapy", .open = soapy_open, .step = soapy_step, .close = soapy_close};
