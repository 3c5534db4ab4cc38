/* Lossless packing of a frame's samples, for its record. docs/design/storage.md has the layouts. */
#ifndef GEOTDOA_CORE_SAMPLE_CODEC_H
#define GEOTDOA_CORE_SAMPLE_CODEC_H

#include "core/frame/frame.h"
#include "core/frame/verdict.h"

/* These values are stored in records. */
enum sample_coding {
    CODING_RAW = 0,
    CODING_BITS = 1,
    CODING_ZSTD = 2,
    CODING_ZSTD_PLANES = 3,
    CODING_DECIMAL = 4,
};

struct coded_samples {
    enum sample_coding coding;
    const uint8_t *bytes;
    size_t size;
};

/* One thread's buffers. */
struct sample_codec *sample_codec_create(struct error *error);
void sample_codec_destroy(struct sample_codec **codec);

/* `coded` is never longer than the samples; it is borrowed from them or from the codec. */
bool sample_codec_encode(struct sample_codec *codec, const struct frame *frame,
                         struct coded_samples *coded, struct error *error);
/* Sets the samples of a frame whose kind, type and count are given; borrowed from the codec. */
enum verdict sample_codec_decode(struct sample_codec *codec, struct coded_samples coded,
                                 struct frame *frame, struct error *error);

#endif
