/* A frame's samples as numbers, whatever their type. */
#ifndef GEOTDOA_CORE_SAMPLE_H
#define GEOTDOA_CORE_SAMPLE_H

#include <string.h>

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

/* Sample `n`, before `scale`: I + iQ, or a detected value. */
static inline double _Complex frame_value(const struct frame *frame, size_t n)
{
    double parts[2] = {frame_number(frame, frame->kind == FRAME_IQ ? 2 * n : n),
                       frame->kind == FRAME_IQ ? frame_number(frame, 2 * n + 1) : 0};
    double _Complex value;
    memcpy(&value, parts, sizeof value);
    return value;
}

#endif
