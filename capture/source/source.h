/* Where a station's samples come from. A source finds its receiver by itself, also after a break,
 * so opening one checks only the settings. */
#ifndef GEOTDOA_CAPTURE_SOURCE_H
#define GEOTDOA_CAPTURE_SOURCE_H

#include "capture/source/aim.h"
#include "capture/time/time_source.h"
#include "core/frame/frame.h"

/* All is borrowed until the source is closed. */
struct source_options {
    const struct network *network;
    const struct station *station;
    struct aims *aims;
    enum time_source_kind time_source;
    double speed;         /* of a replay; 0 for no waiting */
    struct utc_span span; /* of a replay */
    const struct stop *stop;
    const struct notes *notes;
};

/* The samples of one pulse. */
struct shot {
    /* A recorded frame is complete. A receiver gives 16-bit I/Q whose scale makes full scale 1, the
     * rates, the start, the centre frequency and a line of header. */
    struct frame frame;
    const struct aim *aim;      /* that a receiver had */
    struct pulse_window second; /* when the second began that the start counts from */
    double clipped_share;       /* of the I and Q values */
    const char *doubt;          /* why the start may be wrong; a literal, or NULL */
    /* For struct opening: the tick is 0 if the receiver's clock is never tied to the pulse, and
     * `openings` changes whenever its phase may have. */
    double tick_ns;
    unsigned openings;
};

struct shot_sink {
    bool (*take)(void *context, const struct shot *shot, struct error *error);
    /* For the pulse that is due at that reading of parallel_clock_s. */
    struct aim (*aim)(void *context, double due_s);
    void *context;
};

enum source_step {
    SOURCE_FAILED,  /* for good */
    SOURCE_TROUBLE, /* `error` says why there was no shot; call again */
    SOURCE_GOING,   /* with or without a shot */
    SOURCE_ENDED,
};

/* How the trouble starts when the receiver works but sees no pulse. */
#define SOURCE_NO_PPS "no PPS: "

#define TROUBLE(error, ...)                                                                        \
    (error_set((error), ERROR_FAILED, __VA_ARGS__), (enum source_step)SOURCE_TROUBLE)

struct source_driver {
    const char *name;
    bool recorded;
    bool triggered; /* it starts at the pulse, which must therefore carry the aim's offset */
    void *(*open)(const struct source_options *options, struct error *error);
    /* Takes a second or two at most, and less once the program is asked to stop. */
    enum source_step (*step)(void *source, const struct shot_sink *sink, struct error *error);
    void (*close)(void *source);
};

extern const struct source_driver source_hantek, source_soapy, source_replay;

/* NULL if the station has none. */
const struct source_driver *source_driver_of(const struct station *station);

#endif
