#include "host/service/intake/block_log.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "core/archive/frame_log.h"
#include "core/archive/frame_log_table.h"
#include "core/base/array.h"
#include "core/base/bytes.h"
#include "core/file/path.h"
#include "core/frame/crc.h"
#include "core/frame/site.h"
#include "core/link/record_scan.h"
#include "host/service/intake/layout.h"

struct held {
    int32_t second;
    uint32_t size, crc, tag_crc;
};

struct block_log {
    char *path;
    struct frame_log *writer; /* made for the first new frame */
    uint64_t synced_bytes;
    bool unsynced;
    struct held *frames;
    size_t count, capacity;
    struct geodetic site; /* of the last frame that has one */
};

static struct held held_of(int32_t second, struct record record)
{
    uint32_t crc = crc_update(0, record.bytes + RECORD_HEAD_BYTES, record.size - RECORD_HEAD_BYTES);
    size_t tag_at = record.size < RECORD_TEXTS_AT ? record.size : RECORD_TEXTS_AT;
    size_t length = strnlen((const char *)record.bytes + tag_at, record.size - tag_at);
    return (struct held){second, (uint32_t)record.size, crc,
                         crc_update(0, record.bytes + tag_at, length)};
}

static bool remember(struct block_log *log, int32_t second, struct record record,
                     struct error *error)
{
    if (!ARRAY_RESERVE(log->frames, log->capacity, log->count + 1, error))
        return false;
    log->frames[log->count++] = held_of(second, record);
    struct geodetic site = record_site(record);
    if (!isnan(site.latitude_deg))
        log->site = site;
    return true;
}

/* Passes tables, and records that are whole but damaged: those stay, for a reader to list. */
static uint64_t end_of_whole_parts(struct file_view *view, uint64_t at)
{
    for (;;) {
        const uint8_t *bytes = file_view_at(view, at, RECORD_HEAD_BYTES);
        struct record_head head;
        if (!bytes || (memcmp(bytes, TABLE_MAGIC, 4) != 0 && !record_peek(bytes, &head)))
            return at;
        uint32_t size = bytes_u32(bytes + 8); /* in both */
        if (size < RECORD_HEAD_BYTES || size > view->file_size - at)
            return at;
        at += size;
    }
}

static bool read_frames(struct block_log *log, int descriptor, struct error *error)
{
    struct stat status;
    if (fstat(descriptor, &status) != 0)
        return FAIL_SYSTEM(error, "cannot read %s", log->path);
    struct file_view view = {0};
    file_view_attach(&view, descriptor, (uint64_t)status.st_size);
    struct record record;
    struct record_head head;
    uint64_t end = 0;
    bool read = true;
    while (read && record_scan_next(&view, &end, &record, &head))
        read = remember(log, head.second, record, error);
    log->synced_bytes = end_of_whole_parts(&view, end);
    int fault = view.fault;
    file_view_release(&view);
    if (fault) {
        errno = fault;
        return FAIL_SYSTEM(error, "cannot read %s", log->path);
    }
    if (read && log->synced_bytes < (uint64_t)status.st_size &&
        ftruncate(descriptor, (off_t)log->synced_bytes) != 0)
        return FAIL_SYSTEM(error, "cannot mend %s", log->path);
    /* What a killed process wrote will be acknowledged as a duplicate, so it must be durable. */
    return read && (fdatasync(descriptor) == 0 || FAIL_SYSTEM(error, "cannot write %s", log->path));
}

static bool read_log(struct block_log *log, struct error *error)
{
    int descriptor = open(log->path, O_RDWR | O_CLOEXEC);
    if (descriptor < 0)
        return errno == ENOENT || FAIL_SYSTEM(error, "cannot append to %s", log->path);
    bool read = read_frames(log, descriptor, error);
    close(descriptor);
    return read;
}

struct block_log *block_log_open(const char *folder, struct intake_block block, struct error *error)
{
    struct block_log *log = array_create(1, sizeof *log, error);
    if (!log)
        return NULL;
    log->site.latitude_deg = NAN;
    log->path = layout_log_path(folder, block, error);
    if (!log->path || !read_log(log, error))
        block_log_close(&log);
    return log;
}

/* If this fails, the next block_log_open mends the end. */
static bool take_back(const struct block_log *log)
{
    return (log->synced_bytes ? truncate(log->path, (off_t)log->synced_bytes)
                              : unlink(log->path)) == 0;
}

void block_log_close(struct block_log **log)
{
    if (!*log)
        return;
    struct error ignored; /* a log is complete without the table that a commit adds */
    bool torn = (*log)->writer && ((*log)->unsynced || !frame_log_commit((*log)->writer, &ignored));
    frame_log_destroy(&(*log)->writer);
    if (torn)
        take_back(*log);
    free((*log)->frames);
    free((*log)->path);
    free(*log);
    *log = NULL;
}

struct block_holding block_log_find(const struct block_log *log, int32_t second,
                                    struct record record)
{
    struct held wanted = held_of(second, record);
    struct block_holding found = {0};
    for (size_t n = 0; n < log->count; n++) {
        const struct held *held = &log->frames[n];
        if (held->second != second)
            continue;
        found.frames++;
        found.rivals += held->tag_crc == wanted.tag_crc;
        found.is_held |= held->size == wanted.size && held->crc == wanted.crc;
    }
    return found;
}

bool block_log_has_other_site(const struct block_log *log, struct record record)
{
    return geodesy_distance_m(log->site, record_site(record)) > SITE_RADIUS_M;
}

bool block_log_append(struct block_log *log, int32_t second, struct record record,
                      struct error *error)
{
    if (!log->writer) {
        char *folder = path_folder_of(log->path, error);
        if (folder && layout_make_folder(folder, error))
            log->writer = frame_log_create(log->path, FRAME_LOG_APPEND, error);
        free(folder);
    }
    log->unsynced = true;
    return log->writer && remember(log, second, record, error) &&
           frame_log_append(log->writer, record, error);
}

bool block_log_sync(struct block_log *log, struct error *error)
{
    if (!log->unsynced)
        return true;
    if (!frame_log_sync(log->writer, error))
        return false;
    /* By name: a log that was deleted while it was open has kept nothing. */
    struct stat status;
    if (stat(log->path, &status) != 0)
        return FAIL_SYSTEM(error, "cannot write %s", log->path);
    log->synced_bytes = (uint64_t)status.st_size;
    log->unsynced = false;
    return true;
}
