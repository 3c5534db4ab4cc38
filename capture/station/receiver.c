#include "capture/station/receiver.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "capture/station/signal.h"
#include "core/base/array.h"
#include "core/base/parallel.h"
#include "core/frame/detect.h"
#include "core/frame/opening.h"
#include "core/settings/fleet.h"

/* Moving a Trimble's pulse costs a few seconds, so it waits until it is a twentieth of a scope's
 * frame out. */
#define PULSE_STEP_S 10e-6

struct receiver {
    struct source_options options;
    const struct source_driver *driver;
    void *source;
    struct time_source *time_source; /* NULL for a recording */
    struct detector detector;
    const struct frame_sink *frames;
    struct receiver_state state;
    const char *source_doubt; /* of the last shot */
    int32_t sent_day, sent_second;
    unsigned openings; /* of the last trusted shot */
    struct opening_line opening;
    double ahead_s; /* of UTC, since 1970, over parallel_clock_s */
    double pulse_s; /* the offset of the pulse that triggers a scope */
};

static bool check_turns(const struct receiver *receiver, struct error *error)
{
    const struct network *network = receiver->options.network;
    const struct station *station = receiver->options.station;
    for (size_t i = 0; i < fleet_size(network); i++)
        if (!fleet_require_transponder(&fleet_member(network, i)->satellite, error))
            return false;
    if (fleet_size(network) > 1 && receiver->driver->triggered)
        return FAIL_USAGE(error, "a scope hears one satellite: say which with --satellite");
    return fleet_size(network) == 1 || isnan(station->pps_offset_us) ||
           station == network->stations ||
           FAIL_USAGE(error, "one pps_offset_us cannot suit satellites that are taken in turn: "
                             "leave it out, and each gets its own");
}

static struct aim aim_at(void *context, double due_s)
{
    const struct receiver *receiver = context;
    struct aim aim = aims_at(receiver->options.aims, llround(due_s + receiver->ahead_s));
    aim.offset_s = receiver->driver->triggered ? receiver->pulse_s : aim.offset_s;
    return aim;
}

static bool moves_pulse(const struct receiver *receiver)
{
    return receiver->driver->triggered && receiver->options.time_source == TIME_SOURCE_TRIMBLE;
}

/* A scope's pulse that cannot be moved is taken to be where pps_offset_us says. */
static double wanted_pulse_s(const struct receiver *receiver)
{
    const struct source_options *options = &receiver->options;
    if (!moves_pulse(receiver) && isnan(options->station->pps_offset_us))
        return 0;
    return aims_at(options->aims, llround(parallel_clock_s() + receiver->ahead_s)).offset_s;
}

static bool open_parts(struct receiver *receiver, struct error *error)
{
    const struct station *station = receiver->options.station;
    const struct source_driver *driver = receiver->driver = source_driver_of(station);
    if (!driver)
        return FAIL_USAGE(error, "there is no source; it must be hantek, soapy or replay");
    if (!driver->recorded && !(check_turns(receiver, error) &&
                               time_source_kind_of(station, &receiver->options.time_source, error)))
        return false;
    receiver->source = driver->open(&receiver->options, error);
    if (!receiver->source || driver->recorded)
        return receiver->source != NULL;
    struct timespec now;
    clock_gettime(CLOCK_REALTIME, &now);
    receiver->ahead_s = (double)now.tv_sec + 1e-9 * (double)now.tv_nsec - parallel_clock_s();
    receiver->pulse_s = driver->triggered ? wanted_pulse_s(receiver) : 0;
    struct gps_options gps = {station, receiver->pulse_s};
    receiver->time_source = time_source_create(receiver->options.time_source, &gps, error);
    return receiver->time_source != NULL;
}

static void name_the_station(const struct source_options *options, struct error *error)
{
    if (error->kind == ERROR_USAGE)
        error_prefix(error, "%s, [station %s]", options->network->path, options->station->name);
}

struct receiver *receiver_create(const struct source_options *options, struct error *error)
{
    struct receiver *receiver = array_create(1, sizeof *receiver, error);
    if (!receiver)
        return NULL;
    receiver->options = *options;
    receiver->sent_second = -1;
    if (!open_parts(receiver, error)) {
        name_the_station(options, error);
        receiver_destroy(&receiver);
        return NULL;
    }
    struct receiver_status *status = &receiver->state.status;
    *status = receiver_status_unknown();
    status->pps_watched = receiver->options.time_source != TIME_SOURCE_SYSTEM;
    snprintf(status->source, sizeof status->source, "%s", receiver->driver->name);
    return receiver;
}

void receiver_destroy(struct receiver **receiver)
{
    if (!*receiver)
        return;
    if ((*receiver)->source)
        (*receiver)->driver->close((*receiver)->source);
    time_source_destroy(&(*receiver)->time_source);
    detector_release(&(*receiver)->detector);
    free(*receiver);
    *receiver = NULL;
}

const struct receiver_state *receiver_state(const struct receiver *receiver)
{
    return &receiver->state;
}

static void show_time(struct receiver *receiver, const struct pulse_report *report)
{
    struct receiver_state *state = &receiver->state;
    struct receiver_status *status = &state->status;
    state->time_fault = report->doubt ? report->doubt : receiver->source_doubt;
    status->gps = report->state;
    if (receiver->options.time_source == TIME_SOURCE_SDR)
        status->gps = !state->shot ? GPS_SILENT : state->time_fault ? GPS_UNLOCKED : GPS_LOCKED;
    status->satellites = report->satellites;
    status->position = report->position;
    snprintf(status->gps_alarms, sizeof status->gps_alarms, "%s%s%s",
             state->time_fault ? state->time_fault : "",
             state->time_fault && *report->alarms ? "; " : "", report->alarms);
}

static void show_recorded(struct receiver_state *state, const struct frame *frame)
{
    struct receiver_status *status = &state->status;
    state->day = frame->day;
    state->second = frame->second;
    state->time_fault = frame->flags & FRAME_TIME_IN_DOUBT ? "the recording says so" : NULL;
    state->signal_fault = frame->flags & FRAME_CLIPPED ? "clipping in the recording" : NULL;
    status->pps_watched = !isnan(frame->satellites) || state->time_fault;
    status->gps = state->time_fault ? GPS_UNLOCKED : status->pps_watched ? GPS_LOCKED : GPS_NONE;
    status->satellites = frame->satellites;
    status->position = frame->gps;
}

/* An opening is dated by its first trusted frame, as an earlier one may have any time. */
static const char *opening_of(struct receiver *receiver, const struct shot *shot)
{
    const struct receiver_state *state = &receiver->state;
    if (state->time_fault || shot->tick_ns == 0)
        return "";
    if (shot->openings != receiver->openings)
        receiver->opening = opening_format(
            (struct opening){(int64_t)state->day * UTC_DAY_S + state->second, shot->tick_ns});
    receiver->openings = shot->openings;
    return receiver->opening.text;
}

/* A trusted pulse sets the clock by which the next are aimed. */
static void follow(struct receiver *receiver, const struct shot *shot, struct pulse_report *report)
{
    if (moves_pulse(receiver) && !report->doubt && report->offset_s != shot->aim->offset_s)
        report->doubt = "the GPS receiver's pulse has not settled";
    if (report->doubt || shot->doubt)
        return;
    receiver->ahead_s = (double)report->day * UTC_DAY_S + report->second -
                        (shot->second.after_s + shot->second.before_s) / 2;
    if (moves_pulse(receiver) &&
        fabs(wanted_pulse_s(receiver) - receiver->pulse_s) > PULSE_STEP_S) {
        receiver->pulse_s = wanted_pulse_s(receiver);
        time_source_move_pulse(receiver->time_source, receiver->pulse_s);
    }
}

static bool take_live(struct receiver *receiver, const struct shot *shot, struct error *error)
{
    static const double sawtooth_signs[] = {[SAWTOOTH_ADD] = 1, [SAWTOOTH_SUBTRACT] = -1};
    const struct station *station = receiver->options.station;
    struct receiver_state *state = &receiver->state;
    struct pulse_report report =
        time_source_date(receiver->time_source, shot->second, receiver->options.stop);
    follow(receiver, shot, &report);
    receiver->source_doubt = shot->doubt;
    show_time(receiver, &report);
    state->day = report.day;
    state->second = report.second;
    state->status.clipped_share = shot->clipped_share;
    state->signal_fault = signal_judge(&shot->frame, shot->clipped_share, &state->status.level);

    char header[3 * STATUS_TEXT_BYTES];
    snprintf(header, sizeof header, "%s\n%s%s%s%s%s", shot->frame.header,
             opening_of(receiver, shot), report.raw, *report.raw ? "\n" : "",
             state->time_fault ? state->time_fault : "", state->time_fault ? "\n" : "");
    struct frame frame = shot->frame;
    frame.station = station->name;
    frame.day = report.day;
    frame.second = report.second;
    frame.start_s += sawtooth_signs[station->sawtooth] * report.sawtooth_s;
    frame.tag = shot->aim->transponder.tag;
    frame.satellites = report.satellites;
    frame.gps = report.position;
    frame.flags = (state->time_fault ? FRAME_TIME_IN_DOUBT : 0U) |
                  (shot->clipped_share > SIGNAL_MOST_CLIPPED ? FRAME_CLIPPED : 0U);
    frame.header = header;

    /* A stray trigger must neither flood the link nor displace the second's good frame. */
    if (state->time_fault && frame.day == receiver->sent_day &&
        frame.second == receiver->sent_second)
        return true;
    if (station->send == SEND_DETECTED ||
        (station->send == SEND_AUTO && frame.rate_hz >= DETECT_LEAST_RATE_HZ)) {
        enum verdict verdict = detector_reduce(&receiver->detector, &frame, error);
        if (verdict != VERDICT_SOUND) {
            snprintf(state->status.trouble, sizeof state->status.trouble, "%s", error->text);
            return verdict != VERDICT_FAILED;
        }
    }
    receiver->sent_day = frame.day;
    receiver->sent_second = frame.second;
    return receiver->frames->take(receiver->frames->context, &frame, error);
}

static bool take_shot(void *context, const struct shot *shot, struct error *error)
{
    struct receiver *receiver = context;
    receiver->state.shot = true;
    *receiver->state.status.trouble = '\0';
    if (!receiver->driver->recorded)
        return take_live(receiver, shot, error);
    show_recorded(&receiver->state, &shot->frame);
    return receiver->frames->take(receiver->frames->context, &shot->frame, error);
}

enum source_step receiver_step(struct receiver *receiver, const struct frame_sink *frames,
                               struct error *error)
{
    struct receiver_state *state = &receiver->state;
    receiver->frames = frames;
    state->shot = false;
    enum source_step step = receiver->driver->step(
        receiver->source, &(struct shot_sink){take_shot, aim_at, receiver}, error);
    if (step == SOURCE_FAILED)
        name_the_station(&receiver->options, error);
    if (step == SOURCE_TROUBLE) {
        snprintf(state->status.trouble, sizeof state->status.trouble, "%s", error->text);
        state->status.level = state->status.clipped_share = NAN;
        state->signal_fault = receiver->source_doubt = NULL;
        struct pulse_report report = time_source_latest(receiver->time_source);
        show_time(receiver, &report);
    }
    return step;
}
