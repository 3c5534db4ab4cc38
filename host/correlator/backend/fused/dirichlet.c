#include "host/correlator/backend/fused/dirichlet.h"

#include <math.h>

size_t fused_dirichlet_length(uint32_t columns, uint32_t phases)
{
    return (columns - 1) * phases + fused_zoom_points(phases);
}

void fused_dirichlet_fill(uint32_t columns, uint32_t phases, float (*table)[2])
{
    const size_t centre = (columns / 2 - 1) * phases + fused_zoom_points(phases) / 2;
    for (size_t i = 0; i < fused_dirichlet_length(columns, phases); i++) {
        const double angle = M_PI * ((double)i - (double)centre) / phases;
        const double divisor = columns * sin(angle / columns);
        table[i][0] = i == centre ? 1 : (float)(sin(angle) / divisor);
        table[i][1] = i == centre ? 0 : (float)((1 - cos(angle)) / divisor);
    }
}
