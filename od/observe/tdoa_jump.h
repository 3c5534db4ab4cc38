/* A jump of the residuals at all stations, as when another satellite takes over the signal. A burn
 * only bends them, and a step in a clock moves one station. */
#ifndef GEOTDOA_OD_OBSERVE_TDOA_JUMP_H
#define GEOTDOA_OD_OBSERVE_TDOA_JUMP_H

#include "od/observe/tdoa_arc.h"

/* How many of `stations` must jump at once to rule out their clocks. */
static inline size_t tdoa_jump_quorum(size_t stations)
{
    return stations < 4 ? 2 : (stations + 1) / 2;
}

/* The first bin after such a jump in the residuals, or 0. Only stretches with a bin every few
 * minutes can show one in this way. */
size_t tdoa_jump_find(const struct tdoa_arc *arc, struct station_errors errors);

#endif
