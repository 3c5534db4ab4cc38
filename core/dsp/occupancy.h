/* Which parts of a spectrum a signal occupies, and how to weigh them for timing. */
#ifndef GEOTDOA_CORE_DSP_OCCUPANCY_H
#define GEOTDOA_CORE_DSP_OCCUPANCY_H

#include <stdbool.h>
#include <stddef.h>

/* A cell is the mean power of so many neighbouring bins of a transform. */
enum { OCCUPANCY_CELL_BINS = 8 };

/* Gives each cell, in their order round the spectrum, the factor for its amplitudes: 0 where there
 * is only noise, and under 1 where a tone would drown the rest. False if no narrow band stands out.
 * `spare` has room for `count`. */
bool occupancy_weigh(const double *cells, size_t count, double *gains, double *spare);

/* The same for a wide signal under narrow ones: no cell is removed, and what stands out is brought
 * down. False if little does. */
bool occupancy_level(const double *cells, size_t count, double *gains, double *spare);

#endif
