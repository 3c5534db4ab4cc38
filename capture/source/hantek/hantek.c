/* A Hantek scope with a tuner's I and Q on its channels and the pulse on its trigger input. The
 * scope has no clock to read, so a pulse's time is known only from when its record turned ready. */
#include "capture/source/source.h"

#include <math.h>
#include <stdlib.h>
#include <time.h>

#include "capture/source/hantek/usb.h"
#include "core/base/array.h"
#include "core/base/parallel.h"

#define LOOK_S 0.04
#define NO_PULSE_S 2.2
#define RECORD_S 0.001 /* more than any record lasts */
#define RHYTHM_TOLERANCE_S 0.02
#define MOST_TRIMBLE_OFFSET_S 0.05

enum { START_SAMPLING = 3, ENABLE_TRIGGER = 4, GET_RECORD = 5, GET_STATE = 6 };

struct hantek {
    struct source_options options;
    double stated_hz, clock_hz;
    struct firmware firmware;
    struct scope scope;
    struct hantek_setup setup;

    double waiting_s;            /* when it was last known not to have triggered */
    struct pulse_window trigger; /* the last one; NaN before the first */
    uint8_t record[HANTEK_RECORD_BYTES];
    int16_t iq[2 * HANTEK_SAMPLES];
};

static void hantek_close(void *source)
{
    scope_close(&((struct hantek *)source)->scope);
    free(source);
}

static bool check_settings(struct hantek *hantek, struct error *error)
{
    const struct source_options *options = &hantek->options;
    const struct station *station = options->station;
    time_t now = time(NULL);
    if (!hantek_rates(station, (struct utc){(int32_t)(now / UTC_DAY_S), (double)(now % UTC_DAY_S)},
                      &hantek->stated_hz, &hantek->clock_hz, error))
        return false;
    double offset_s = isnan(station->pps_offset_us) ? 0 : station->pps_offset_us * 1e-6;
    if (options->time_source == TIME_SOURCE_SDR)
        return FAIL_USAGE(error, "gps = sdr needs source = soapy");
    if (options->time_source == TIME_SOURCE_TRIMBLE && fabs(offset_s) > MOST_TRIMBLE_OFFSET_S)
        return FAIL_USAGE(error, "pps_offset_us is %.15g, but a Trimble takes at most %.0f",
                          station->pps_offset_us, 1e6 * MOST_TRIMBLE_OFFSET_S);
    if (options->time_source != TIME_SOURCE_TRIMBLE && offset_s != 0)
        note(options->notes, NOTE_WARNING,
             "only a Trimble can be told pps_offset_us; see that the pulse comes %.15g us after "
             "the second",
             station->pps_offset_us);
    return !station->firmware || firmware_read(station->firmware, &hantek->firmware, error);
}

static void *hantek_open(const struct source_options *options, struct error *error)
{
    struct hantek *hantek = array_create(1, sizeof *hantek, error);
    if (!hantek)
        return NULL;
    hantek->options = *options;
    if (check_settings(hantek, error))
        return hantek;
    error->kind = ERROR_USAGE;
    hantek_close(hantek);
    return NULL;
}

static bool order(const struct hantek *hantek, uint8_t what, struct error *error)
{
    return scope_command(&hantek->scope, (struct hantek_command){2, {what}}, error);
}

/* Between the two commands more time passes than the pretrigger needs. */
static bool arm(struct hantek *hantek, struct error *error)
{
    hantek->waiting_s = parallel_clock_s();
    return order(hantek, START_SAMPLING, error) && order(hantek, ENABLE_TRIGGER, error);
}

static bool start(struct hantek *hantek, struct error *error)
{
    const struct source_options *options = &hantek->options;
    struct scope *scope = &hantek->scope;
    struct hantek_setup *setup = &hantek->setup;
    uint8_t calibration[HANTEK_CALIBRATION_BYTES];
    if (!scope_open(scope, options->station->device, &hantek->firmware, options->stop,
                    options->notes, error) ||
        !hantek_setup_of(scope->model, options->station, hantek->clock_hz, setup, error) ||
        !scope_read_calibration(scope, calibration, setup->calibration_bytes, error))
        return false;
    for (size_t i = 0; i < setup->command_count; i++)
        if (!scope_command(scope, setup->commands[i], error))
            return false;
    uint8_t levels[HANTEK_CONTROL_BYTES];
    hantek_levels(setup, calibration, levels);
    hantek->trigger = (struct pulse_window){NAN, NAN};
    return scope_set_relays(scope, setup->relays, error) &&
           scope_set_levels(scope, levels, error) && arm(hantek, error);
}

/* The scope stays armed when this gives up, since arming anew could miss a pulse. */
static bool await_record(struct hantek *hantek, uint8_t state[HANTEK_PACKET_BYTES], bool *ready,
                         struct error *error)
{
    double give_up_s = parallel_clock_s() + NO_PULSE_S;
    for (;;) {
        double asked_s = parallel_clock_s();
        if (!order(hantek, GET_STATE, error) || !scope_read_state(&hantek->scope, state, error))
            return false;
        *ready = state[0] == hantek->setup.ready_state;
        if (*ready)
            return true;
        hantek->waiting_s = asked_s;
        if (asked_s > give_up_s || stop_wait(hantek->options.stop, LOOK_S))
            return true;
    }
}

/* Whether a whole number of seconds can lie between the two. */
static bool keeps_rhythm(struct pulse_window earlier, struct pulse_window later)
{
    return fmax(1, ceil(later.after_s - earlier.before_s - RHYTHM_TOLERANCE_S)) <=
           later.before_s - earlier.after_s + RHYTHM_TOLERANCE_S;
}

static struct shot shot_of(struct hantek *hantek, unsigned seam, struct pulse_window earlier,
                           const struct aim *aim)
{
    const struct station *station = hantek->options.station;
    bool is_told = !isnan(station->frequency_hz) && hantek->options.network->satellite_count <= 1;
    double offset_s = aim->offset_s;
    return (struct shot){
        .frame = {.start_s = offset_s - HANTEK_PRETRIGGER / hantek->clock_hz,
                  .rate_hz = hantek->stated_hz,
                  .nominal_rate_hz = hantek->stated_hz,
                  .centre_hz = is_told ? station->frequency_hz : 0,
                  .kind = FRAME_IQ,
                  .type = SAMPLE_I16,
                  .scale = 1.0 / HANTEK_FULL_SCALE,
                  .count = HANTEK_SAMPLES,
                  .samples = hantek->iq,
                  .header = hantek->scope.model->name},
        .aim = aim,
        .second = {hantek->trigger.after_s - offset_s, hantek->trigger.before_s - offset_s},
        .clipped_share = hantek_unpack(&hantek->setup, hantek->record, seam, hantek->iq),
        .doubt = keeps_rhythm(earlier, hantek->trigger)
                     ? NULL
                     : "the scope triggers between the seconds; check trigger_level",
    };
}

static enum source_step start_afresh(struct hantek *hantek, const struct error *error)
{
    scope_close(&hantek->scope);
    return error->kind == ERROR_USAGE ? SOURCE_FAILED : SOURCE_TROUBLE;
}

static enum source_step hantek_step(void *source, const struct shot_sink *sink, struct error *error)
{
    struct hantek *hantek = source;
    uint8_t state[HANTEK_PACKET_BYTES];
    bool ready;
    if ((!hantek->scope.handle && !start(hantek, error)) ||
        !await_record(hantek, state, &ready, error))
        return start_afresh(hantek, error);
    if (!ready)
        return TROUBLE(error,
                       SOURCE_NO_PPS "the scope does not trigger; check the cable to EXT, or find "
                                     "trigger_source and trigger_level with --sweep");
    struct pulse_window earlier = hantek->trigger;
    hantek->trigger = (struct pulse_window){hantek->waiting_s - RECORD_S, parallel_clock_s()};
    if (!order(hantek, GET_RECORD, error) ||
        !scope_read_record(&hantek->scope, hantek->record, hantek->setup.record_bytes, error) ||
        !arm(hantek, error))
        return start_afresh(hantek, error);
    /* The relays may still have been moving during the first record. */
    if (isnan(earlier.after_s))
        return SOURCE_GOING;
    unsigned seam = hantek_seam(&hantek->setup, state);
    if (seam >= HANTEK_SAMPLES)
        return TROUBLE(error, "the scope's record starts beyond its end; if that happens often, "
                              "change ring_pointer");
    struct aim aim = sink->aim(sink->context, hantek->trigger.before_s);
    struct shot shot = shot_of(hantek, seam, earlier, &aim);
    return sink->take(sink->context, &shot, error) ? SOURCE_GOING : SOURCE_FAILED;
}

const struct source_driver source_hantek = {.name = "hantek",
                                            .triggered = true,
                                            .open = hantek_open,
                                            .step = hantek_step,
                                            .close = hantek_close};
