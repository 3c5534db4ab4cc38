/* Frames of some seconds in, rows of tdoa/ out, wherever the frames come from. One thread's.
 *
 * For each second, in rising order: batch_add_frame for its stations, in the network's order, then
 * batch_end_second. Then batch_run. The rows do not depend on how the seconds are batched, so long
 * as their lead-in has been given, and batches end only where batch_is_due allows. */
#ifndef GEOTDOA_HOST_STAGES_CORRELATE_BATCH_H
#define GEOTDOA_HOST_STAGES_CORRELATE_BATCH_H

#include "host/correlator/correlator.h"
#include "host/results/skipped.h"
#include "host/stages/correlate/tally.h"

/* All are added to. */
struct batch_output {
    struct lines *rows;
    struct skipped_list *skipped;
    struct tally *tally;
    struct tdoa_rows *values; /* what the monitor needs of the rows; may be NULL */
    bool in_numbers; /* `rows` gets a double for each cell, as row_put_numbers gives them */
};

/* ERROR_USAGE unless the network's settings allow correlation. */
bool batch_check_settings(const struct network *network, struct error *error);

/* The first second whose frames bear on the rows of `second`: itself, unless peaks are followed. */
int32_t batch_lead_in(const struct network *network, int32_t second);

/* On that one of the correlator's devices. The pointers are borrowed; the settings have been
 * checked. */
struct batch *batch_create(const struct network *network, struct correlator *correlator,
                           size_t device, struct error *error);
void batch_destroy(struct batch **batch);

struct batch_result {
    size_t station, reference;
    uint32_t offset, window;
    struct correlator_peak peak;
    double tdoa_s; /* as in its row */
};

/* From now on batch_run also tells `see` what is behind each row. */
void batch_observe(struct batch *batch,
                   void (*see)(void *context, const struct batch_result *result), void *context);

/* The seconds to come do not follow on from those that it has run. */
void batch_start_afresh(struct batch *batch);
/* Copies what it needs. `file` and `member` are for listing the frame, should it be skipped. */
bool batch_add_frame(struct batch *batch, size_t station, const struct frame *frame,
                     const char *file, const char *member, const struct batch_output *output,
                     struct error *error);
bool batch_end_second(struct batch *batch, const struct batch_output *output, struct error *error);
/* The seconds added so far only lead in to the later ones, and give no rows. */
void batch_omit_rows_so_far(struct batch *batch);
/* Whether it has reached the size that suits the device, and may end between those two seconds. */
bool batch_is_due(const struct batch *batch, int32_t last, int32_t next);
/* Correlates what it holds, and empties it. */
bool batch_run(struct batch *batch, const struct batch_output *output, struct error *error);

#endif
