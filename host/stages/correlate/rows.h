/* A correlation peak as a row of tdoa/. */
#ifndef GEOTDOA_HOST_STAGES_CORRELATE_ROWS_H
#define GEOTDOA_HOST_STAGES_CORRELATE_ROWS_H

#include "core/text/number.h"
#include "host/correlator/correlator.h"

/* What a row needs of each of its frames, worked out once a frame. */
struct row_side {
    const char *cell; /* the station's name */
    size_t cell_size;
    double delay_m, satellite_count;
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

struct row {
    const struct row_side *station, *reference;
    double tdoa_ps;
    const struct correlator_peak *peak;
    double more[3]; /* the method's own columns, which come last */
    size_t more_count;
};

/* Writes the row and its line end, and returns their end. */
char *row_put(char *out, const struct row *row);
/* The same as the bytes of a double for each cell. The first three are given as numbers. */
char *row_put_numbers(char *out, int64_t time_s, size_t station, size_t reference,
                      const struct row *row);

#endif
