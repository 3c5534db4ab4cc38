/* After a piece's member name come its struct detail, its extents, the source's header and the
 * dataset's path, which is empty within a tar. */
#include "core/archive/sigmf/piece.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "core/base/array.h"
#include "core/frame/analytic.h"
#include "core/frame/crc.h"
#include "core/frame/record.h"

enum { PLACE_TEXT_SIZE = 64 };

/* It has no padding, as it is checksummed. */
struct detail {
    double start_s, rate_hz, nominal_rate_hz, centre_hz, scale, satellites;
    struct geodetic place;
    int64_t changed_ns;
    uint32_t count, extent_count;
    struct sigmf_datatype type;
    bool detected, exported;
    uint16_t flags;
};

struct extent {
    uint64_t offset, count;
};

struct bytes {
    char *data;
    size_t size, capacity;
};

struct decoder {
    struct file_view view;
    uint8_t *numbers;
    float *iq;
    size_t number_capacity, iq_capacity;
};

static bool append(struct bytes *bytes, const void *data, size_t size, struct error *error)
{
    if (!ARRAY_RESERVE(bytes->data, bytes->capacity, bytes->size + size + 1, error))
        return false;
    memcpy(bytes->data + bytes->size, data, size);
    bytes->size += size;
    return true;
}

static bool append_extents(struct bytes *bytes, const struct sigmf_segment *segment,
                           const struct sigmf_cut *cut, uint64_t base, struct detail *detail,
                           struct error *error)
{
    int64_t skip = cut->skip;
    for (int64_t left = cut->count; left > 0; segment++) {
        int64_t count = segment->count - skip < left ? segment->count - skip : left;
        if (count <= 0) {
            skip -= segment->count;
            continue;
        }
        struct extent extent = {base + segment->offset +
                                    (uint64_t)skip * sigmf_sample_bytes(detail->type),
                                (uint64_t)count};
        if (!append(bytes, &extent, sizeof extent, error))
            return false;
        detail->extent_count++;
        left -= count;
        skip = 0;
    }
    return true;
}

static bool append_detail(struct bytes *bytes, const struct sigmf_meta *meta,
                          const struct sigmf_segment *segment, const struct sigmf_cut *cut,
                          const struct container_file *dataset, struct error *error)
{
    const struct sigmf_capture *capture = segment->capture;
    unsigned doubt = sigmf_sample_in_doubt(segment, cut->skip) ? FRAME_TIME_IN_DOUBT : 0;
    struct detail detail = {.start_s = cut->start_s,
                            .rate_hz = capture->rate_hz,
                            .nominal_rate_hz = capture->nominal_rate_hz,
                            .centre_hz = capture->centre_hz,
                            .scale = capture->scale,
                            .satellites = capture->satellites,
                            .place = capture->place,
                            .changed_ns = dataset->changed_ns,
                            .count = cut->count,
                            .type = meta->type,
                            .flags = (uint16_t)(capture->flags | doubt),
                            .detected = meta->detected,
                            .exported = !isnan(capture->start_s)};
    size_t at = bytes->size;
    if (!append(bytes, &detail, sizeof detail, error) ||
        !append_extents(bytes, segment, cut, dataset->offset, &detail, error))
        return false;
    memcpy(bytes->data + at, &detail, sizeof detail);
    return append(bytes, capture->header, strnlen(capture->header, RECORD_TEXT_BYTES - 1), error) &&
           append(bytes, "", 1, error);
}

bool sigmf_offer_pieces(const struct sigmf_meta *meta, const struct sigmf_cuts *cuts,
                        const struct container_file *dataset, const char *label, uint64_t offset,
                        const struct listing *listing, struct error *error)
{
    const char *path = dataset->path ? dataset->path : "";
    struct bytes bytes = {0};
    bool done = true;
    for (size_t n = 0; done && n < cuts->count; n++) {
        const struct sigmf_cut *cut = &cuts->cuts[n];
        const struct sigmf_segment *segment = &cuts->segments[cut->segment];
        char place[PLACE_TEXT_SIZE];
        snprintf(place, sizeof place, "%ssample %" PRId64, *label ? " " : "",
                 segment->capture->first + cut->skip);
        bytes.size = 0;
        done = append(&bytes, label, strlen(label), error) &&
               append(&bytes, place, strlen(place) + 1, error) &&
               append_detail(&bytes, meta, segment, cut, dataset, error);
        /* By the size and the checksum, a later run sees that either file has changed. */
        struct piece piece = {.slot = cut->slot,
                              .offset = offset,
                              .centre_hz = segment->capture->centre_hz,
                              .width_hz = segment->capture->rate_hz,
                              .size = dataset->size,
                              .crc = done ? crc_update(0, bytes.data, bytes.size) : 0};
        done = done && append(&bytes, path, strlen(path) + 1, error) &&
               listing->take(listing->context, &piece, bytes.data, bytes.size, meta->tag, error);
    }
    free(bytes.data);
    return done;
}

void *sigmf_decoder_create(struct error *error)
{
    return array_create(1, sizeof(struct decoder), error);
}

void sigmf_decoder_destroy(void *context)
{
    struct decoder *decoder = context;
    file_view_release(&decoder->view);
    free(decoder->numbers);
    free(decoder->iq);
    free(decoder);
}

static enum verdict read_extents(struct decoder *decoder, const struct detail *detail,
                                 const char *extents, struct frame *frame, struct error *error)
{
    size_t parts = detail->type.is_complex ? 2 : 1;
    if (!ARRAY_RESERVE(decoder->numbers, decoder->number_capacity,
                       parts * detail->count * sample_size(frame->type), error))
        return VERDICT_FAILED;
    uint8_t *out = decoder->numbers;
    for (size_t n = 0; n < detail->extent_count; n++) {
        struct extent extent;
        memcpy(&extent, extents + n * sizeof extent, sizeof extent);
        const uint8_t *stored = file_view_at(&decoder->view, extent.offset,
                                             extent.count * sigmf_sample_bytes(detail->type));
        if (!stored)
            return decoder->view.fault ? format_judge_fault(decoder->view.fault, error)
                                       : DAMAGED(error, "the data changed while it was read");
        if (sigmf_convert(detail->type, stored, parts * extent.count, out) && !detail->exported)
            frame->flags |= FRAME_CLIPPED;
        out += parts * extent.count * sample_size(frame->type);
    }
    frame->samples = decoder->numbers;
    return VERDICT_SOUND;
}

/* Makes I/Q of a real signal, and checks floats. */
static enum verdict finish(struct decoder *decoder, const struct detail *detail,
                           struct frame *frame, struct error *error)
{
    if (!detail->type.is_complex && !detail->detected) {
        if (!ARRAY_RESERVE(decoder->iq, decoder->iq_capacity, 2 * (size_t)frame->count, error))
            return VERDICT_FAILED;
        analytic_signal(frame, decoder->iq);
        frame->samples = decoder->iq;
        frame->type = SAMPLE_F32;
    }
    const float *values = frame->samples;
    size_t count = frame->type == SAMPLE_F32 ? frame_bytes(frame) / sizeof(float) : 0;
    for (size_t n = 0; n < count; n++) {
        if (!isfinite(values[n]))
            return DAMAGED(error, "a sample is not a finite number: is core:datatype right?");
    }
    return VERDICT_SOUND;
}

enum verdict sigmf_read_piece(void *context, const struct recording *recording,
                              const struct piece *piece, const char *member, struct frame *frame,
                              struct error *error)
{
    (void)piece;
    struct decoder *decoder = context;
    struct detail detail;
    const char *extents = member + strlen(member) + 1 + sizeof detail;
    memcpy(&detail, extents - sizeof detail, sizeof detail);
    frame->start_s = detail.start_s;
    frame->rate_hz = detail.rate_hz;
    frame->nominal_rate_hz = detail.nominal_rate_hz;
    frame->centre_hz = detail.centre_hz;
    frame->kind = detail.detected ? FRAME_DETECTED : FRAME_IQ;
    frame->type = sigmf_sample_type(detail.type);
    frame->scale = detail.scale;
    frame->count = detail.count;
    frame->satellites = detail.satellites;
    frame->gps = detail.place;
    frame->flags = detail.flags;
    frame->header = extents + detail.extent_count * sizeof(struct extent);

    const char *path = frame->header + strlen(frame->header) + 1;
    int descriptor =
        *path ? open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK) : recording->view->descriptor;
    if (descriptor < 0)
        return format_judge_fault(errno, error);
    file_view_attach(&decoder->view, descriptor, INT64_MAX);
    enum verdict verdict = read_extents(decoder, &detail, extents, frame, error);
    if (*path)
        close(descriptor);
    return verdict == VERDICT_SOUND ? finish(decoder, &detail, frame, error) : verdict;
}
