#include "capture/link/segment.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/sendfile.h>
#include <sys/stat.h>
#include <unistd.h>

#include "core/archive/frame_log.h"
#include "core/link/record_scan.h"

struct segment_name segment_name(const struct segment *segment)
{
    struct segment_name name;
    snprintf(name.text, sizeof name.text, "%012" PRIu64 "-%u" FRAME_LOG_EXTENSION, segment->number,
             segment->named_count);
    return name;
}

bool segment_find(int folder, const char *name, struct segment *segment)
{
    char *rest;
    *segment = (struct segment){.number = strtoull(name, &rest, 10), .memory = -1};
    if (*rest != '-' || segment->number == 0 || segment->number >= 1000000000000)
        return false;
    segment->count = segment->named_count = (unsigned)strtoul(rest + 1, NULL, 10);
    struct stat status;
    if (segment->count > SEGMENT_FRAMES || strcmp(segment_name(segment).text, name) != 0 ||
        fstatat(folder, name, &status, 0) != 0 || !S_ISREG(status.st_mode))
        return false;
    segment->bytes = (uint64_t)status.st_size;
    return true;
}

static int create_file(int folder, const struct segment *segment)
{
    return openat(folder, segment_name(segment).text, O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
}

int segment_create(int folder, struct segment *segment, bool in_memory)
{
    segment->memory = -1;
    if (!in_memory)
        return create_file(folder, segment);
    segment->memory = memfd_create("spool", MFD_CLOEXEC);
    return segment->memory < 0 ? -1 : segment_open(folder, segment);
}

int segment_open(int folder, const struct segment *segment)
{
    return segment->memory >= 0 ? fcntl(segment->memory, F_DUPFD_CLOEXEC, 0)
                                : openat(folder, segment_name(segment).text, O_RDONLY | O_CLOEXEC);
}

bool segment_append(int descriptor, struct segment *segment, struct record record)
{
    for (size_t done = 0; done < record.size;) {
        ssize_t wrote = pwrite(descriptor, record.bytes + done, record.size - done,
                               (off_t)(segment->bytes + done));
        if (wrote < 0 && errno != EINTR) {
            int cause = errno;
            if (ftruncate(descriptor, (off_t)segment->bytes) != 0)
                segment->bytes += done;
            errno = cause;
            return false;
        }
        done += wrote > 0 ? (size_t)wrote : 0;
    }
    segment->bytes += record.size;
    segment->count++;
    return true;
}

void segment_seal(int folder, struct segment *segment)
{
    struct segment sealed = *segment;
    sealed.named_count = sealed.count;
    if (segment->memory >= 0 ||
        renameat(folder, segment_name(segment).text, folder, segment_name(&sealed).text) == 0)
        *segment = sealed;
}

bool segment_save(int folder, struct segment *segment)
{
    int descriptor = create_file(folder, segment);
    if (descriptor < 0)
        return false;
    off_t at = 0;
    while ((uint64_t)at < segment->bytes &&
           sendfile(descriptor, segment->memory, &at, (size_t)(segment->bytes - (uint64_t)at)) > 0)
        continue;
    close(descriptor);
    if ((uint64_t)at < segment->bytes) {
        unlinkat(folder, segment_name(segment).text, 0);
        return false;
    }
    close(segment->memory);
    segment->memory = -1;
    return true;
}

void segment_delete(int folder, struct segment *segment)
{
    if (segment->memory >= 0)
        close(segment->memory);
    else
        unlinkat(folder, segment_name(segment).text, 0);
    segment->memory = -1;
}

void segment_scan(const struct segment *segment, struct file_view *view,
                  struct segment_places *places)
{
    places->number = segment->number;
    places->count = 0;
    struct record record;
    struct record_head head;
    for (uint64_t end = 0;
         places->count < SEGMENT_FRAMES && record_scan_next(view, &end, &record, &head);
         places->count++) {
        places->at[places->count].offset = (uint32_t)(end - head.size);
        places->at[places->count].size = head.size;
    }
}
