/* The capture loop. Trouble with the receiver never ends it: it is said once, and so is its end. */
#include "capture/station/station.h"

#include <inttypes.h>
#include <string.h>

#include "capture/link/sender.h"
#include "capture/station/receiver.h"
#include "core/base/parallel.h"

#define LOOK_S 0.2
#define RETRY_S 1.0
#define LAST_WORDS_S 1.0 /* that a station gives the link once it is asked to stop */

struct run {
    const struct source_options *options;
    struct receiver *receiver;
    struct sender *sender;
    bool recorded;
    uint64_t frames;
    /* What was last said of each subject. */
    char trouble[STATUS_TEXT_BYTES], signal[STATUS_TEXT_BYTES], time[STATUS_TEXT_BYTES];
};

static void hear_course(void *aims, const uint8_t *bytes, size_t size)
{
    aims_hear_course(aims, bytes, size);
}

static struct sender *open_link(const struct source_options *options, const char *spool_dir,
                                struct error *error)
{
    const struct service_settings *service = &options->network->service;
    const struct station *station = options->station;
    struct sender_options link = {
        .station = station->name,
        .address = service->address ? service->address : service->listen,
        .spool_dir = spool_dir,
        .spool_limit_bytes = (uint64_t)(station->spool_mb * 1e6),
        .centre_key = service->public_key,
        .public_key = station->public_key,
        .secret_key_file = station->secret_key_file,
        .notes = options->notes,
        .hear_course = source_driver_of(station)->recorded ? NULL : hear_course,
        .context = options->aims,
    };
    struct sender *sender = NULL;
    if (link.address)
        sender = sender_create(&link, error);
    else
        error_set(error, ERROR_USAGE, "[service] has no address");
    if (!sender && error->kind == ERROR_USAGE)
        error_prefix(error, "%s", options->network->path);
    return sender;
}

static bool send_frame(void *context, const struct frame *frame, struct error *error)
{
    struct run *run = context;
    sender_report(run->sender, &receiver_state(run->receiver)->status);
    bool taken = !run->recorded;
    if (taken && !sender_put(run->sender, frame, error))
        return false;
    while (!taken && !stop_asked(run->options->stop))
        if (!sender_offer(run->sender, frame, LOOK_S, &taken, error))
            return false;
    run->frames += taken;
    return true;
}

static void say_change(const struct run *run, char said[STATUS_TEXT_BYTES], const char *label,
                       const char *fault, const char *mended)
{
    if (strncmp(said, fault, STATUS_TEXT_BYTES - 1) == 0)
        return;
    snprintf(said, STATUS_TEXT_BYTES, "%s", fault);
    if (*fault)
        note(run->options->notes, NOTE_WARNING, "%s%s", label, fault);
    else
        note(run->options->notes, NOTE_INFO, "%s", mended);
}

static void say_changes(struct run *run, const struct receiver_state *state)
{
    say_change(run, run->trouble, "", state->status.trouble, "frames are coming");
    if (!state->shot)
        return;
    say_change(run, run->signal, "", state->signal_fault ? state->signal_fault : "",
               "the signal's level is good");
    say_change(run, run->time, "time in doubt: ", state->time_fault ? state->status.gps_alarms : "",
               "the time is trusted");
}

static bool capture(struct run *run, const char *spool_dir, struct error *error)
{
    const struct stop *stop = run->options->stop;
    const struct receiver_state *state = receiver_state(run->receiver);
    if (!run->recorded && !state->status.pps_watched)
        note(run->options->notes, NOTE_INFO,
             "there is no gps: the system clock names each second, and nothing watches the PPS");
    sender_report(run->sender, &state->status);
    for (;;) {
        double began_s = parallel_clock_s();
        enum source_step step =
            receiver_step(run->receiver, &(struct frame_sink){send_frame, run}, error);
        if (step == SOURCE_FAILED || step == SOURCE_ENDED || stop_asked(stop))
            return step != SOURCE_FAILED;
        sender_report(run->sender, &state->status);
        if (!run->recorded) {
            say_changes(run, state);
            aims_keep(run->options->aims, spool_dir);
        }
        if (step == SOURCE_TROUBLE && stop_wait(stop, began_s + RETRY_S - parallel_clock_s()))
            return true;
    }
}

static bool finish(const struct run *run, const char *spool_dir, struct error *error)
{
    bool drained = false;
    while (!drained && !stop_asked(run->options->stop))
        drained = sender_drain(run->sender, LOOK_S);
    if (!drained)
        sender_drain(run->sender, LAST_WORDS_S);
    struct spool_status spool = sender_state(run->sender).spool;
    note(run->options->notes, NOTE_INFO,
         "%s: %" PRIu64 " frames taken, %" PRIu64 " acknowledged, %" PRIu64 " left in %s",
         run->options->station->name, run->frames, spool.acknowledged, spool.backlog, spool_dir);
    if (spool.refused || spool.dropped)
        note(run->options->notes, NOTE_WARNING,
             "%" PRIu64 " frames were refused by the centre, and %" PRIu64
             " dropped from the spool",
             spool.refused, spool.dropped);
    return !drained || spool.acknowledged || FAIL(error, "the centre took none of the frames");
}

bool station_run(const struct source_options *options, const char *spool_dir, struct error *error)
{
    aims_recall(options->aims, spool_dir);
    struct run run = {.options = options, .receiver = receiver_create(options, error)};
    if (!run.receiver)
        return false;
    run.recorded = source_driver_of(options->station)->recorded;
    run.sender = open_link(options, spool_dir, error);
    bool done = run.sender && capture(&run, spool_dir, error);
    receiver_destroy(&run.receiver);
    done = done && finish(&run, spool_dir, error);
    sender_destroy(&run.sender);
    return done;
}
