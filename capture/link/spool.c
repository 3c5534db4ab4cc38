#include "capture/link/spool.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "capture/link/segment.h"
#include "core/base/array.h"
#include "core/file/path.h"
#include "core/file/whole_file.h"
#include "core/text/text.h"

enum { SEGMENT_BYTES = 1 << 20, LEAST_SEGMENTS = 16, MEMORY_SEGMENTS = 16 };

struct reader {
    struct segment_places places;
    struct file_view view; /* its descriptor is open while `places` names a segment */
};

struct spool {
    const char *path;
    const struct notes *notes;
    int folder;
    struct file_lock *lock;
    struct segment *segments; /* by number */
    size_t count, capacity, in_memory;
    uint64_t last_number, segment_bytes;
    int writer; /* of the last segment while it grows, or -1 */
    struct segment_places written;
    uint64_t current; /* the first current frame: segment number x SEGMENT_FRAMES + index */
    struct reader readers[LANE_COUNT];
    struct spool_status status;
};

static bool has(const uint64_t bits[SEGMENT_WORDS], unsigned index)
{
    return bits[index / 64] >> index % 64 & 1;
}

static void flip(uint64_t bits[SEGMENT_WORDS], unsigned index)
{
    bits[index / 64] ^= (uint64_t)1 << index % 64;
}

static size_t first_from(const struct spool *spool, uint64_t number)
{
    size_t low = 0, high = spool->count;
    while (low < high) {
        size_t middle = (low + high) / 2;
        if (spool->segments[middle].number < number)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static bool is_growing(const struct spool *spool, const struct segment *segment)
{
    return spool->writer >= 0 && segment->number == spool->last_number;
}

static void close_reader(struct reader *reader)
{
    if (reader->places.number)
        close(reader->view.descriptor);
    reader->places.number = 0;
}

static void close_readers_of(struct spool *spool, const struct segment *segment)
{
    for (size_t lane = 0; lane < LANE_COUNT; lane++) {
        if (spool->readers[lane].places.number == segment->number)
            close_reader(&spool->readers[lane]);
    }
}

static void remove_segment(struct spool *spool, struct segment *segment)
{
    if (is_growing(spool, segment)) {
        close(spool->writer);
        spool->writer = -1;
    }
    close_readers_of(spool, segment);
    spool->in_memory -= segment->memory >= 0;
    spool->status.bytes -= segment->bytes;
    spool->status.backlog -= segment->pending;
    spool->status.dropped += segment->pending;
    segment_delete(spool->folder, segment);
    spool->count--;
    memmove(segment, segment + 1,
            (size_t)(spool->segments + spool->count - segment) * sizeof *segment);
}

static void seal(struct spool *spool)
{
    if (spool->writer < 0)
        return;
    close(spool->writer);
    spool->writer = -1;
    struct segment *last = &spool->segments[spool->count - 1];
    if (last->pending)
        segment_seal(spool->folder, last);
    else
        remove_segment(spool, last);
}

/* The frames are numbered anew, so all of them are sent, whatever was acknowledged. */
static void recount(struct spool *spool, struct segment *segment, unsigned count)
{
    if (count < segment->count) {
        note(spool->notes, NOTE_WARNING, "%s/%s: %u of its %u frames cannot be read, and are lost",
             spool->path, segment_name(segment).text, segment->count - count, segment->count);
        spool->status.dropped += segment->count - count;
    }
    spool->status.backlog = spool->status.backlog - segment->pending + count;
    segment->count = segment->pending = count;
    segment->epoch++;
    memset(segment->taken, 0, sizeof segment->taken);
    memset(segment->done, 0, sizeof segment->done);
}

/* False if the reader cannot have the segment just now. Its frames may change, even to none. */
static bool load(struct spool *spool, struct segment *segment, struct reader *reader)
{
    if (reader->places.number != segment->number) {
        close_reader(reader);
        int descriptor = segment_open(spool->folder, segment);
        if (descriptor < 0) {
            if (errno == ENOENT && !is_growing(spool, segment))
                recount(spool, segment, 0);
            return false;
        }
        reader->view.descriptor = descriptor;
    } else if (reader->places.count == segment->count) {
        return true;
    }
    file_view_attach(&reader->view, reader->view.descriptor, segment->bytes);
    if (is_growing(spool, segment)) {
        reader->places = spool->written;
        return true;
    }
    segment_scan(segment, &reader->view, &reader->places);
    if (reader->view.fault == ENOMEM) {
        close_reader(reader);
        return false;
    }
    if (reader->places.count != segment->count) {
        recount(spool, segment, reader->places.count);
        for (struct reader *other = spool->readers; other < spool->readers + LANE_COUNT; other++) {
            if (other != reader && other->places.number == segment->number)
                close_reader(other);
        }
    }
    return true;
}

/* SEGMENT_FRAMES if the segment has no frame that waits in that lane. */
static unsigned first_waiting(const struct spool *spool, const struct segment *segment,
                              enum spool_lane lane)
{
    for (unsigned index = 0; index < segment->count; index++) {
        bool is_current = segment->number * SEGMENT_FRAMES + index >= spool->current;
        if (is_current == (lane == LANE_CURRENT) && !has(segment->taken, index))
            return index;
    }
    return SEGMENT_FRAMES;
}

bool spool_take(struct spool *spool, enum spool_lane lane, uint64_t *id, struct record *record)
{
    struct reader *reader = &spool->readers[lane];
    size_t border = first_from(spool, spool->current / SEGMENT_FRAMES);
    for (size_t n = lane == LANE_CURRENT ? border : 0;
         n < spool->count && (lane == LANE_CURRENT || n <= border); n++) {
        struct segment *segment = &spool->segments[n];
        if (first_waiting(spool, segment, lane) == SEGMENT_FRAMES)
            continue;
        bool loaded = load(spool, segment, reader);
        if (segment->count == 0) {
            remove_segment(spool, segment);
            n--;
            continue;
        }
        unsigned index = first_waiting(spool, segment, lane);
        if (!loaded || index == SEGMENT_FRAMES)
            continue;
        record->size = reader->places.at[index].size;
        record->bytes = file_view_at(&reader->view, reader->places.at[index].offset, record->size);
        if (!record->bytes) {
            close_reader(reader); /* the next scan finds what is left */
            seal(spool);
            return false;
        }
        flip(segment->taken, index);
        *id = segment->number << 16 | (uint64_t)segment->epoch << 8 | index;
        return true;
    }
    return false;
}

/* NULL if the frame has been dropped or renumbered since it was taken. */
static struct segment *segment_of(struct spool *spool, uint64_t id)
{
    size_t n = first_from(spool, id >> 16);
    struct segment *segment = n < spool->count ? &spool->segments[n] : NULL;
    bool found = segment && segment->number == id >> 16 && segment->epoch == (uint8_t)(id >> 8) &&
                 has(segment->taken, (uint8_t)id) && !has(segment->done, (uint8_t)id);
    return found ? segment : NULL;
}

void spool_give_back(struct spool *spool, uint64_t id)
{
    struct segment *segment = segment_of(spool, id);
    if (segment)
        flip(segment->taken, (uint8_t)id);
}

void spool_finish(struct spool *spool, uint64_t id, bool refused)
{
    struct segment *segment = segment_of(spool, id);
    if (!segment)
        return;
    flip(segment->done, (uint8_t)id);
    spool->status.backlog--;
    spool->status.refused += refused;
    spool->status.acknowledged += !refused;
    if (--segment->pending == 0 && !is_growing(spool, segment))
        remove_segment(spool, segment);
    /* Dropping a segment frees a sixteenth, and must not clear the state. */
    if (spool->status.backlog == 0 || spool->status.bytes < spool->status.limit_bytes / 10 * 9)
        spool->status.full = false;
}

void spool_catch_up(struct spool *spool, unsigned allowed)
{
    unsigned waiting = 0;
    for (size_t n = first_from(spool, spool->current / SEGMENT_FRAMES); n < spool->count; n++) {
        const struct segment *segment = &spool->segments[n];
        for (unsigned index = first_waiting(spool, segment, LANE_CURRENT); index < segment->count;
             index++)
            waiting += !has(segment->taken, index);
        if (waiting > allowed) {
            const struct segment *last = &spool->segments[spool->count - 1];
            spool->current = last->number * SEGMENT_FRAMES + last->count - 1;
            return;
        }
    }
}

static bool start_segment(struct spool *spool, bool in_memory)
{
    struct error error;
    if ((in_memory && spool->in_memory == MEMORY_SEGMENTS) ||
        !ARRAY_RESERVE(spool->segments, spool->capacity, spool->count + 1, &error))
        return false;
    struct segment *segment = &spool->segments[spool->count];
    *segment = (struct segment){.number = ++spool->last_number};
    spool->writer = segment_create(spool->folder, segment, in_memory);
    if (spool->writer < 0) {
        if (segment->memory >= 0)
            close(segment->memory);
        return false;
    }
    spool->count++;
    spool->in_memory += in_memory;
    spool->written = (struct segment_places){.number = segment->number};
    return true;
}

static bool append(struct spool *spool, struct record record, bool in_memory)
{
    if (spool->writer < 0 && !start_segment(spool, in_memory))
        return false;
    struct segment *last = &spool->segments[spool->count - 1];
    uint64_t offset = last->bytes;
    bool written = segment_append(spool->writer, last, record);
    spool->status.bytes += last->bytes - offset;
    if (written) {
        spool->written.at[spool->written.count].offset = (uint32_t)offset;
        spool->written.at[spool->written.count++].size = (uint32_t)record.size;
        last->pending++;
        last->unsynced = true;
        spool->status.backlog++;
    }
    int cause = errno;
    if (!written || last->count == SEGMENT_FRAMES || last->bytes >= spool->segment_bytes)
        seal(spool);
    errno = cause;
    return written;
}

static bool append_to_disk(struct spool *spool, struct record record)
{
    bool written = append(spool, record, false);
    if (!written && !spool->status.disk_failing)
        note(spool->notes, NOTE_WARNING, "cannot write to the spool %s: %s", spool->path,
             strerror(errno));
    spool->status.disk_failing = !written || spool->in_memory > 0;
    return written;
}

static bool has_room(struct spool *spool, struct record record)
{
    if (spool->status.bytes + record.size > spool->status.limit_bytes && spool->count > 0 &&
        (spool->count == 1 || spool->segments[spool->count - 1].pending == 0))
        seal(spool);
    return spool->status.bytes + record.size <= spool->status.limit_bytes;
}

bool spool_offer(struct spool *spool, struct record record)
{
    return has_room(spool, record) && append_to_disk(spool, record);
}

void spool_put(struct spool *spool, struct record record)
{
    while (!has_room(spool, record) && spool->count > 0) {
        if (!spool->status.full)
            note(spool->notes, NOTE_WARNING,
                 "the spool %s is full at %.1f MB, and drops its oldest frames", spool->path,
                 (double)spool->status.limit_bytes / 1e6);
        spool->status.full = true;
        remove_segment(spool, &spool->segments[0]);
    }
    bool in_memory = spool->writer >= 0 && spool->segments[spool->count - 1].memory >= 0;
    if ((in_memory || !append_to_disk(spool, record)) && !append(spool, record, true))
        spool->status.dropped++;
}

static void save_from_memory(struct spool *spool)
{
    for (size_t n = spool->count; spool->in_memory > 0 && n-- > 0;) {
        struct segment *segment = &spool->segments[n];
        if (segment->memory < 0)
            continue;
        if (!segment_save(spool->folder, segment))
            return;
        close_readers_of(spool, segment);
        spool->in_memory--;
        if (is_growing(spool, segment))
            seal(spool);
    }
}

size_t spool_tend(struct spool *spool, int descriptors[SPOOL_SYNC_FILES])
{
    save_from_memory(spool);
    /* In real time only the last two can have grown. A replay's are left to the system. */
    size_t count = 0;
    for (size_t n = spool->count > 2 ? spool->count - 2 : 0; n < spool->count; n++) {
        struct segment *segment = &spool->segments[n];
        if (!segment->unsynced || !segment->pending || segment->memory >= 0)
            continue;
        descriptors[count] = segment_open(spool->folder, segment);
        segment->unsynced = descriptors[count] < 0;
        count += !segment->unsynced;
    }
    if (count > 0 && (descriptors[count] = fcntl(spool->folder, F_DUPFD_CLOEXEC, 0)) >= 0)
        count++;
    return count;
}

void spool_sync(const int descriptors[], size_t count)
{
    for (size_t n = 0; n < count; n++) {
        fdatasync(descriptors[n]);
        close(descriptors[n]);
    }
}

struct spool_status spool_status(const struct spool *spool)
{
    return spool->status;
}

static bool adopt(struct spool *spool, const char *name, struct error *error)
{
    if (!ARRAY_RESERVE(spool->segments, spool->capacity, spool->count + 1, error))
        return false;
    struct segment *segment = &spool->segments[spool->count];
    if (!segment_find(spool->folder, name, segment))
        return true;
    if (segment->number == spool->last_number)
        return FAIL(error,
                    "%s/%s has the number of another file: is this two spools in one folder?",
                    spool->path, name);
    spool->count++;
    spool->last_number = segment->number;
    segment->pending = segment->count;
    spool->status.backlog += segment->count;
    spool->status.bytes += segment->bytes;
    if (segment->count > 0)
        return true;
    if (!load(spool, segment, &spool->readers[LANE_BACKLOG]))
        return FAIL_SYSTEM(error, "cannot read %s/%s", spool->path, name);
    if (segment->count > 0)
        segment_seal(spool->folder, segment);
    else
        remove_segment(spool, segment);
    return true;
}

static bool check_station(struct spool *spool, const char *station, struct error *error)
{
    uint64_t id;
    struct record record;
    if (!spool_take(spool, LANE_BACKLOG, &id, &record))
        return true;
    spool_give_back(spool, id);
    struct record_codec *codec = record_codec_create(error);
    struct frame frame;
    bool fits = codec && (record_decode(codec, record, &frame, error) != VERDICT_SOUND ||
                          text_same_letters(frame.station, station) ||
                          FAIL_USAGE(error,
                                     "the spool %s holds frames of the station %s: give %s a "
                                     "folder of its own",
                                     spool->path, frame.station, station));
    record_codec_destroy(&codec);
    return fits;
}

static bool open_folder(struct spool *spool, struct error *error)
{
    if (!path_make_folders(spool->path, error))
        return false;
    spool->folder = open(spool->path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (spool->folder < 0 || access(spool->path, W_OK) != 0)
        return FAIL_SYSTEM(error, "cannot use the spool %s", spool->path);
    spool->lock = file_lock_try(spool->path, "another program is using the spool", error);
    if (!spool->lock)
        return false;
    struct path_list list;
    bool opened = path_list_folder(spool->path, &list, error);
    for (size_t n = 0; opened && n < list.count; n++)
        opened = adopt(spool, list.names[n], error);
    path_list_release(&list);
    spool->current = (spool->last_number + 1) * SEGMENT_FRAMES;
    return opened;
}

struct spool *spool_open(const char *path, const char *station, uint64_t limit_bytes,
                         const struct notes *notes, struct error *error)
{
    struct spool *spool = array_create(1, sizeof *spool, error);
    if (!spool)
        return NULL;
    uint64_t share = limit_bytes / LEAST_SEGMENTS;
    spool->path = path;
    spool->notes = notes;
    spool->folder = spool->writer = -1;
    spool->segment_bytes = share < SEGMENT_BYTES ? share : SEGMENT_BYTES;
    spool->status.limit_bytes = limit_bytes;
    if (!open_folder(spool, error) || !check_station(spool, station, error))
        spool_close(&spool);
    return spool;
}

void spool_close(struct spool **spool)
{
    if (!*spool)
        return;
    seal(*spool);
    int descriptors[SPOOL_SYNC_FILES];
    spool_sync(descriptors, spool_tend(*spool, descriptors));
    uint64_t lost = 0;
    for (size_t n = 0; n < (*spool)->count; n++) {
        if ((*spool)->segments[n].memory >= 0) {
            lost += (*spool)->segments[n].pending;
            segment_delete((*spool)->folder, &(*spool)->segments[n]);
        }
    }
    if (lost)
        note((*spool)->notes, NOTE_WARNING, "%" PRIu64 " frames found no room in %s, and are lost",
             lost, (*spool)->path);
    for (size_t lane = 0; lane < LANE_COUNT; lane++) {
        close_reader(&(*spool)->readers[lane]);
        file_view_release(&(*spool)->readers[lane].view);
    }
    if ((*spool)->folder >= 0)
        close((*spool)->folder);
    file_lock_release(&(*spool)->lock);
    free((*spool)->segments);
    free(*spool);
    *spool = NULL;
}
