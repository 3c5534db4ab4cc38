/* A frame's samples as numbers, whatever their type. */
#ifndef GEOTDOA_CORE_SAMPLE_H
#define GEOTDOA_CORE_SAMPLE_H

#include "core/frame/frame.h"

/* Number `n` of the samples, before `scale`. */
static inline float frame_number(const struct frame *frame, size_t n)
{
    if (frame->type == SAMPLE_I8)
        return ((const int8_t *)frame->samples)[n];
    if (frame->type == SAMPLE_I16)
        return ((const int16_t *)frame->samples)[n];
    return ((const float *)frame->samples)[n];
}

#endif
