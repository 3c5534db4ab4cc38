/* Frames to test with, and everything that an archive gives. */
#ifndef GEOTDOA_TESTS_FRAMES_H
#define GEOTDOA_TESTS_FRAMES_H

#include "core/archive/archive.h"
#include "core/base/random.h"

/* Normal noise with that sd, rounded and clipped to the type; the samples are to free(). */
struct frame test_frame_noise(struct random *random, enum frame_kind kind, enum sample_type type,
                              uint32_t count, double sd);
void test_frame_release(struct frame *frame);
double test_frame_number(const struct frame *frame, size_t n);
/* Every field and sample. */
void check_frames_equal(const struct frame *frame, const struct frame *expected);

struct test_reading {
    struct frame *frames; /* copies, in order of time */
    size_t count, capacity;
    char skips[16384]; /* a line for each: "file|member|reason" */
    size_t damaged, unwanted;
};

/* With the whole of time, frames of 1000 samples and no offset. */
struct archive_options test_archive_options(const char *path);
/* Reads through one index for each `block_s` seconds. */
void test_reading_fill(struct test_reading *reading, struct archive_options options,
                       int32_t block_s);
void test_reading_release(struct test_reading *reading);

#endif
