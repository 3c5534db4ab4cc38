/* A correlation peak as a row of tdoa/. */
#ifndef GEOTDOA_HOST_STAGES_CORRELATE_ROWS_H
#define GEOTDOA_HOST_STAGES_CORRELATE_ROWS_H

#include "core/text/number.h"
#include "host/correlator/correlator.h"

/* What a row needs of each of its frames, worked out once a frame. */
struct row_side {
    const char *cell; /* the station's name */
    size_t cell_size;
    double delay_m;
    unsigned flags; /* of enum tdoa_flag */
    char time[UTC_TEXT_SIZE], satellites[NUMBER_TEXT_SIZE];
    size_t time_size, satellites_size;
};

/* With the station's settings at the frame's time. The station is borrowed. */
void row_side_fill(struct row_side *side, const struct station *station, const struct frame *frame);

/* The tdoa_ns column, in whole picoseconds, from what pair_tdoa_s gives. */
double row_tdoa_ps(const struct row_side *station, const struct row_side *reference,
                   double measured_s);

/* The flags column. */
unsigned row_flags(const struct row_side *station, const struct row_side *reference,
                   const struct correlator_peak *peak);

/* The room that a row needs, apart from the two names. */
enum { ROW_ROOM = UTC_TEXT_SIZE + 10 * NUMBER_TEXT_SIZE + 16 };

/* Writes the row and its line end, and returns their end. */
char *row_put(char *out, const struct row_side *station, const struct row_side *reference,
              double tdoa_ps, const struct correlator_peak *peak);
/* Adds a column of three decimals to the row that ends at `end`, and returns its new end. */
char *row_add(char *end, double value);

#endif
