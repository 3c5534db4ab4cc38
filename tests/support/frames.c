#include "tests/support/frames.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "core/base/array.h"
#include "tests/support/check.h"

static void *copy_of(const void *bytes, size_t size)
{
    void *copy = malloc(size);
    if (!copy)
        abort();
    return memcpy(copy, bytes, size);
}

static void free_constant(const void *pointer)
{
    void *owned;
    memcpy(&owned, &pointer, sizeof owned);
    free(owned);
}

static struct frame with_own_texts(struct frame frame)
{
    frame.tag = copy_of(frame.tag, strlen(frame.tag) + 1);
    frame.header = copy_of(frame.header, strlen(frame.header) + 1);
    return frame;
}

struct frame test_frame_noise(struct random *random, enum frame_kind kind, enum sample_type type,
                              uint32_t count, double sd)
{
    struct frame frame = {.station = "test",
                          .day = 16964,
                          .start_s = 1270e-6,
                          .rate_hz = 49999360,
                          .nominal_rate_hz = 51.2e6,
                          .centre_hz = 11.541e9,
                          .tag = "DVB-S",
                          .kind = kind,
                          .type = type,
                          .scale = 0.1,
                          .count = count,
                          .satellites = 8,
                          .gps = {50.001, 36.233, NAN},
                          .flags = FRAME_CLIPPED,
                          .header = "DSO5200A_1270"};
    void *samples = malloc(frame_bytes(&frame));
    if (!samples)
        abort();
    for (size_t n = 0; n < frame_bytes(&frame) / sample_size(type); n++) {
        double value = sd * random_normal(random);
        if (type == SAMPLE_I8)
            ((int8_t *)samples)[n] = (int8_t)fmax(INT8_MIN, fmin(INT8_MAX, round(value)));
        else if (type == SAMPLE_I16)
            ((int16_t *)samples)[n] = (int16_t)fmax(INT16_MIN, fmin(INT16_MAX, round(value)));
        else
            ((float *)samples)[n] = (float)value;
    }
    frame.samples = samples;
    return with_own_texts(frame);
}

void test_frame_release(struct frame *frame)
{
    free_constant(frame->samples);
    free_constant(frame->tag);
    free_constant(frame->header);
}

double test_frame_number(const struct frame *frame, size_t n)
{
    if (frame->type == SAMPLE_I8)
        return ((const int8_t *)frame->samples)[n];
    if (frame->type == SAMPLE_I16)
        return ((const int16_t *)frame->samples)[n];
    return ((const float *)frame->samples)[n];
}

void check_frames_equal(const struct frame *frame, const struct frame *expected)
{
    const struct frame *both[] = {frame, expected};
    char fields[2][1024];
    for (size_t n = 0; n < 2; n++) {
        const struct frame *f = both[n];
        snprintf(fields[n], sizeof fields[n], "%s %d %d %a %a %a %a %s %d %d %a %u %a %a %a %a %u",
                 f->station, f->day, f->second, f->start_s, f->rate_hz, f->nominal_rate_hz,
                 f->centre_hz, f->tag, f->kind, f->type, f->scale, f->count, f->satellites,
                 f->gps.latitude_deg, f->gps.longitude_deg, f->gps.height_m, f->flags);
    }
    assert_string_equal(fields[0], fields[1]);
    assert_string_equal(frame->header, expected->header);
    assert_memory_equal(frame->samples, expected->samples, frame_bytes(expected));
}

struct archive_options test_archive_options(const char *path)
{
    return (struct archive_options){
        .station = "test", .path = path, .span = utc_span_all(), .cut_samples = 1000};
}

static void take_skip(void *context, const struct skip *skip)
{
    struct test_reading *reading = context;
    size_t length = strlen(reading->skips);
    snprintf(reading->skips + length, sizeof reading->skips - length, "%s|%s|%s\n", skip->file,
             skip->member, skip->reason);
    ++*(skip->damaged ? &reading->damaged : &reading->unwanted);
}

static void read_index(struct test_reading *reading, struct archive_reader *reader,
                       const struct archive_index *index)
{
    struct error error;
    for (int32_t second = 0; (second = archive_index_next(index, second)) >= 0; second++) {
        struct frame frame;
        struct skip origin;
        enum read_result result = archive_read(reader, index, second, &frame, &origin,
                                               &(struct skip_sink){take_skip, reading}, &error);
        CHECK_OK(result != READ_FAILED, error);
        if (result != READ_OK)
            continue;
        CHECK_OK(ARRAY_RESERVE(reading->frames, reading->capacity, reading->count + 1, &error),
                 error);
        frame.samples = copy_of(frame.samples, frame_bytes(&frame));
        reading->frames[reading->count++] = with_own_texts(frame);
    }
}

void test_reading_fill(struct test_reading *reading, struct archive_options options,
                       int32_t block_s)
{
    struct error error;
    *reading = (struct test_reading){0};
    struct archive *archive =
        archive_open(&options, &(struct skip_sink){take_skip, reading}, &error);
    CHECK_OK(archive, error);
    struct archive_reader *reader = archive_reader_create(&error);
    CHECK_OK(reader, error);
    const int32_t *days;
    size_t day_count = archive_days(archive, &days);
    for (size_t n = 0; n < day_count; n++) {
        for (int32_t first = 0; first <= UTC_DAY_S; first += block_s) {
            int32_t last = first + block_s > UTC_DAY_S ? UTC_DAY_S : first + block_s - 1;
            struct archive_index *index =
                archive_index_create(archive, days[n], first, last, &error);
            CHECK_OK(index, error);
            read_index(reading, reader, index);
            archive_index_destroy(&index);
        }
    }
    archive_reader_destroy(&reader);
    archive_close(&archive);
}

void test_reading_release(struct test_reading *reading)
{
    for (size_t n = 0; n < reading->count; n++)
        test_frame_release(&reading->frames[n]);
    free(reading->frames);
}
