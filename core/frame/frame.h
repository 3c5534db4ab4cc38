/* One station's samples for one second. No setting is baked into a frame. */
#ifndef GEOTDOA_CORE_FRAME_H
#define GEOTDOA_CORE_FRAME_H

#include <stddef.h>
#include <stdint.h>

#include "core/geo/geodesy.h"

/* These values are stored in files and known to the kernels. */
enum frame_kind { FRAME_DETECTED = 0, FRAME_IQ = 1 };
enum sample_type { SAMPLE_I8 = 0, SAMPLE_I16 = 1, SAMPLE_F32 = 2 };
enum frame_flag { FRAME_TIME_IN_DOUBT = 1, FRAME_CLIPPED = 2 };

/* Its pointers are borrowed from whatever gave the frame; its texts are never NULL. */
struct frame {
    const char *station;
    int32_t day, second;    /* UTC, as in struct utc; second 86400 is a leap second */
    double start_s;         /* first sample after that second: PPS offset plus sub-sample start */
    double rate_hz;         /* before rate_ratio; from the time stamps if the source has them */
    double nominal_rate_hz; /* what the receiver was set to; equal for frames that can be paired */
    double centre_hz;       /* 0 if unknown */
    const char *tag;        /* the signal, such as a transponder */
    enum frame_kind kind;
    enum sample_type type;
    double scale;        /* value = sample x scale */
    uint32_t count;      /* samples; one of I/Q is two numbers, I first */
    const void *samples; /* aligned for their type */
    double satellites;   /* GPS satellites; NaN if unknown */
    struct geodetic gps; /* NaN if unknown */
    unsigned flags;      /* of enum frame_flag */
    const char *header;  /* the source's own header text */
};

static inline size_t sample_size(enum sample_type type)
{
    return (size_t)1 << type;
}

static inline size_t frame_bytes(const struct frame *frame)
{
    return frame->count * sample_size(frame->type) * (frame->kind == FRAME_IQ ? 2 : 1);
}

#endif
