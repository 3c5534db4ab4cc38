#include "core/archive/frame_log.h"

#include <assert.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/file.h>
#include <unistd.h>

#include "core/archive/frame_log_table.h"
#include "core/base/array.h"
#include "core/base/bytes.h"
#include "core/file/path.h"
#include "core/file/whole_file.h"
#include "core/frame/crc.h"
#include "core/time/utc.h"

struct frame_log {
    char *path;
    struct whole_file *whole; /* NULL when appending */
    FILE *stream;
    /* Of the records since the last table, which all have one tag. */
    size_t count;
    char tag[RECORD_TEXT_BYTES];
    uint8_t table[TABLE_HEAD_BYTES + TABLE_MAX_ENTRIES * TABLE_ENTRY_BYTES + RECORD_TEXT_BYTES +
                  TABLE_TAIL_BYTES];
};

static int clock_digits(int32_t second)
{
    return second >= UTC_DAY_S ? 235960
                               : second / 3600 * 10000 + second / 60 % 60 * 100 + second % 60;
}

char *frame_log_path(const char *folder, int32_t day, int32_t first, int32_t last,
                     struct error *error)
{
    int year, month, day_of_month;
    utc_date_of_day(day, &year, &month, &day_of_month);
    return path_format(error, "%s/%s/%04d%02d%02d_%06d-%06d" FRAME_LOG_EXTENSION, folder,
                       utc_format_day(day).text, year, month, day_of_month, clock_digits(first),
                       clock_digits(last));
}

static bool open_in_folder(struct frame_log *log, const char *folder, struct error *error)
{
    if (!path_make_folders(folder, error))
        return false;
    log->stream = fopen(log->path, "abe");
    if (!log->stream)
        return FAIL_SYSTEM(error, "cannot append to %s", log->path);
    if (flock(fileno(log->stream), LOCK_EX | LOCK_NB) != 0)
        return FAIL_SYSTEM(error, "cannot lock %s against other writers", log->path);
    /* A new file's name must outlast a power cut too. Not every file system can promise that. */
    int descriptor = open(folder, O_RDONLY | O_CLOEXEC);
    if (descriptor >= 0) {
        fsync(descriptor);
        close(descriptor);
    }
    return true;
}

static bool open_stream(struct frame_log *log, enum frame_log_mode mode, struct error *error)
{
    if (mode == FRAME_LOG_REPLACE) {
        log->whole = whole_file_create(log->path, error);
        log->stream = log->whole ? whole_file_stream(log->whole) : NULL;
        return log->whole != NULL;
    }
    char *folder = path_folder_of(log->path, error);
    bool opened = folder && open_in_folder(log, folder, error);
    free(folder);
    return opened;
}

struct frame_log *frame_log_create(const char *path, enum frame_log_mode mode, struct error *error)
{
    struct frame_log *log = array_create(1, sizeof *log, error);
    if (!log)
        return NULL;
    log->path = path_format(error, "%s", path);
    if (!log->path || !open_stream(log, mode, error))
        frame_log_destroy(&log);
    return log;
}

static bool put(struct frame_log *log, const void *bytes, size_t size, struct error *error)
{
    return fwrite(bytes, 1, size, log->stream) == size ||
           FAIL_SYSTEM(error, "cannot write %s", log->path);
}

static bool put_table(struct frame_log *log, struct error *error)
{
    if (log->count == 0)
        return true;
    uint8_t *tail = mempcpy(log->table + TABLE_HEAD_BYTES + log->count * TABLE_ENTRY_BYTES,
                            log->tag, strlen(log->tag) + 1);
    size_t size = (size_t)(tail - log->table) + TABLE_TAIL_BYTES;
    uint8_t *at = bytes_put(mempcpy(log->table, TABLE_MAGIC, 4), TABLE_VERSION, 4);
    bytes_put(bytes_put(at, size, 4), log->count, 4);
    at = bytes_put(tail, size, 4);
    bytes_put(at, crc_update(0, log->table, size - 4), 4);
    log->count = 0;
    return put(log, log->table, size, error);
}

bool frame_log_append(struct frame_log *log, struct record record, struct error *error)
{
    struct record_head head;
    bool sound = record.size > RECORD_TEXTS_AT && record_peek(record.bytes, &head);
    assert(sound && head.size == record.size);
    const char *tag = (const char *)record.bytes + RECORD_TEXTS_AT;
    if ((log->count == TABLE_MAX_ENTRIES || strcmp(tag, log->tag) != 0) && !put_table(log, error))
        return false;
    if (log->count == 0)
        snprintf(log->tag, sizeof log->tag, "%s", tag);
    uint8_t *at = log->table + TABLE_HEAD_BYTES + log->count++ * TABLE_ENTRY_BYTES;
    at = bytes_put(at, (uint32_t)head.day, 4);
    at = bytes_put(at, (uint32_t)head.second, 4);
    bytes_put(at, head.size, 4);
    return put(log, record.bytes, record.size, error);
}

bool frame_log_sync(struct frame_log *log, struct error *error)
{
    return (fflush(log->stream) == 0 && fdatasync(fileno(log->stream)) == 0) ||
           FAIL_SYSTEM(error, "cannot write %s", log->path);
}

bool frame_log_commit(struct frame_log *log, struct error *error)
{
    return put_table(log, error) &&
           (log->whole ? whole_file_commit(log->whole, error) : frame_log_sync(log, error));
}

void frame_log_destroy(struct frame_log **log)
{
    if (!*log)
        return;
    if ((*log)->whole)
        whole_file_destroy(&(*log)->whole);
    else if ((*log)->stream)
        fclose((*log)->stream);
    free((*log)->path);
    free(*log);
    *log = NULL;
}
