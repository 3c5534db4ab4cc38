/* The frames of one batch, filtered, resampled and detected as the settings ask, in a lane. */
#ifndef GEOTDOA_HOST_STAGES_CORRELATE_FRAME_BUFFER_H
#define GEOTDOA_HOST_STAGES_CORRELATE_FRAME_BUFFER_H

#include "core/frame/verdict.h"
#include "host/results/lines.h"
#include "host/stages/correlate/rows.h"

/* What is kept of a frame beside what the correlator needs. */
struct held_frame {
    struct row_side side;
    struct frame frame;        /* after the band filter; its pointers are not kept */
    size_t undetected_at;      /* in the frame buffer's `undetected`, if the lane has it detected */
    double path_s;             /* from the slot through the station's chain; NaN if of no use */
    size_t file_at, member_at; /* in the frame buffer's `origins` */
    bool paired;
};

/* Its owner reads the fields, and marks frames as paired. */
struct frame_buffer {
    const struct network *network;
    const struct method *method;
    bool follows;             /* as placement_follows */
    struct band_filter *band; /* NULL without band_hz */
    struct resampler *resampler;
    float *tuned; /* the last frame that was moved to another centre, or detected */

    struct frame_list list;
    struct held_frame *held; /* one for each of the list */
    size_t second_begins;    /* the first frame of the second being added */
    struct lines origins;
    struct lines undetected; /* the I/Q that the host detected */
};

/* Fills a zeroed frame buffer, which is to be closed after a failure too. The pointers are
 * borrowed. */
bool frame_buffer_open(struct frame_buffer *buffer, const struct network *network,
                       struct correlator *correlator, size_t device, struct error *error);
void frame_buffer_close(struct frame_buffer *buffer);

/* Copies a frame of the station. VERDICT_UNWANTED if nothing is left of it to correlate. */
enum verdict frame_buffer_add(struct frame_buffer *buffer, size_t station,
                              const struct frame *frame, const char *file, const char *member,
                              struct error *error);

/* A frame before any detection. Its samples are borrowed until the frame buffer changes. */
struct frame frame_buffer_frame(const struct frame_buffer *buffer, size_t index);

/* Changes `*index`, a frame of the second being added, to a copy of it at that true rate and
 * centre, either of which may be its own. VERDICT_UNWANTED if there can be none. */
enum verdict frame_buffer_convert(struct frame_buffer *buffer, uint32_t *index, double rate_hz,
                                  double centre_hz, struct error *error);
/* The same, to a detected copy, unless the lane has it detected. */
enum verdict frame_buffer_detect(struct frame_buffer *buffer, uint32_t *index, struct error *error);

void frame_buffer_end_second(struct frame_buffer *buffer);
void frame_buffer_clear(struct frame_buffer *buffer);

#endif
