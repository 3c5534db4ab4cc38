/* One file of the spool: up to SEGMENT_FRAMES records, one after another. A closed one has their
 * count in its name, so that a long backlog need not be read when the program starts. */
#ifndef GEOTDOA_CAPTURE_SEGMENT_H
#define GEOTDOA_CAPTURE_SEGMENT_H

#include "core/file/file_view.h"
#include "core/frame/record.h"

enum { SEGMENT_FRAMES = 256, SEGMENT_WORDS = SEGMENT_FRAMES / 64 };

struct segment {
    uint64_t number; /* from 1, rising with time */
    uint64_t bytes;
    unsigned count;
    unsigned named_count; /* the count in its name; 0 if there is none */
    int memory;           /* a file in memory while the disk refuses it, or -1 */
    /* The spool's own. */
    unsigned pending;
    uint8_t epoch; /* changes when damage makes the frames' numbers change */
    bool unsynced;
    uint64_t taken[SEGMENT_WORDS], done[SEGMENT_WORDS];
};

/* Where the intact records of a segment are. */
struct segment_places {
    uint64_t number; /* of that segment; 0 for none */
    unsigned count;
    struct {
        uint32_t offset, size;
    } at[SEGMENT_FRAMES];
};

struct segment_name {
    char text[48];
};

/* Below, `folder` is the spool's descriptor, and a failure leaves its cause in errno. */

struct segment_name segment_name(const struct segment *segment);
/* False unless `name` is a segment's. */
bool segment_find(int folder, const char *name, struct segment *segment);
/* Each gives a descriptor to close(), or -1. */
int segment_create(int folder, struct segment *segment, bool in_memory);
int segment_open(int folder, const struct segment *segment);
/* After a failure the file is as it was. */
bool segment_append(int descriptor, struct segment *segment, struct record record);
/* Puts the count into the name, if the disk allows. */
void segment_seal(int folder, struct segment *segment);
/* Moves one from memory to the disk. */
bool segment_save(int folder, struct segment *segment);
/* Lets go of its memory, or deletes its file. */
void segment_delete(int folder, struct segment *segment);
/* `view` is attached to its file. */
void segment_scan(const struct segment *segment, struct file_view *view,
                  struct segment_places *places);

#endif
