/* The table by which kernels/fused/pairs.cl interpolates about a peak. */
#ifndef GEOTDOA_HOST_FUSED_DIRICHLET_H
#define GEOTDOA_HOST_FUSED_DIRICHLET_H

#include <stddef.h>
#include <stdint.h>

/* The kernels' ZOOM_POINTS. */
static inline uint32_t fused_zoom_points(uint32_t phases)
{
    return phases < 2 ? 16 : 8 * phases;
}

size_t fused_dirichlet_length(uint32_t columns, uint32_t phases);
/* Each entry has the weights for the correlation and for its Hilbert transform. */
void fused_dirichlet_fill(uint32_t columns, uint32_t phases, float (*table)[2]);

#endif
