#include "host/service/intake/marks.h"

#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "core/base/array.h"
#include "core/file/path.h"
#include "core/file/whole_file.h"
#include "core/time/utc.h"
#include "host/service/intake/layout.h"

enum { DATE_LENGTH = 10 };

struct mark {
    struct intake_block block;
    size_t writers;
};

struct marks {
    char *path;
    int folder;
    struct file_lock *service;
    pthread_mutex_t lock;
    struct mark *unrecorded; /* by time */
    size_t count, capacity;
    uint64_t stamp;
};

struct mark_name {
    char text[UTC_TEXT_SIZE + 32];
};

static struct mark_name unsettled_name(struct intake_block block)
{
    struct mark_name name;
    snprintf(name.text, sizeof name.text, "%s_%02d%02d.unsettled", utc_format_day(block.day).text,
             block.first / 3600, block.first / 60 % 60);
    return name;
}

static struct mark_name expired_name(int32_t day)
{
    struct mark_name name;
    snprintf(name.text, sizeof name.text, "%s.expired", utc_format_day(day).text);
    return name;
}

static bool parse_unsettled(const char *name, struct intake_block *block)
{
    char date[DATE_LENGTH + 1];
    struct utc time;
    snprintf(date, sizeof date, "%s", name);
    if (strlen(name) <= DATE_LENGTH || !utc_parse(date, &time, NULL))
        return false;
    int32_t clock = (int32_t)(strtoul(name + DATE_LENGTH + 1, NULL, 10) % 10000);
    *block = layout_block_of(time.day, clock / 100 * 3600 + clock % 100 * 60);
    return strcmp(unsettled_name(*block).text, name) == 0;
}

static size_t first_from(const struct marks *marks, struct intake_block block)
{
    size_t low = 0, high = marks->count;
    while (low < high) {
        size_t middle = (low + high) / 2;
        struct intake_block there = marks->unrecorded[middle].block;
        if (there.day < block.day || (there.day == block.day && there.first < block.first))
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static struct mark *find(const struct marks *marks, struct intake_block block)
{
    size_t n = first_from(marks, block);
    bool found = n < marks->count && layout_same_block(marks->unrecorded[n].block, block);
    return found ? &marks->unrecorded[n] : NULL;
}

static struct mark *insert(struct marks *marks, struct intake_block block, struct error *error)
{
    if (!ARRAY_RESERVE(marks->unrecorded, marks->capacity, marks->count + 1, error))
        return NULL;
    size_t n = first_from(marks, block);
    struct mark *mark = &marks->unrecorded[n];
    memmove(mark + 1, mark, (marks->count++ - n) * sizeof *mark);
    *mark = (struct mark){.block = {block.day, block.first, ++marks->stamp}};
    return mark;
}

static bool write_mark(const struct marks *marks, struct mark_name name, struct error *error)
{
    int descriptor = openat(marks->folder, name.text, O_WRONLY | O_CREAT | O_CLOEXEC, 0666);
    bool written =
        descriptor >= 0 && close(descriptor) == 0 && (fsync(marks->folder) == 0 || errno == EINVAL);
    return written || FAIL_SYSTEM(error, "cannot write %s/%s", marks->path, name.text);
}

static bool has_expired(const struct marks *marks, int32_t day)
{
    return faccessat(marks->folder, expired_name(day).text, F_OK, 0) == 0;
}

static bool read_folder(struct marks *marks, struct error *error)
{
    if (!layout_make_folder(marks->path, error))
        return false;
    marks->folder = open(marks->path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (marks->folder < 0)
        return FAIL_SYSTEM(error, "cannot read the folder %s", marks->path);
    marks->service = file_lock_try(marks->path, "another service is using", error);
    if (!marks->service)
        return false;
    /* A killed process may have left a mark that is not yet on the disk. */
    fsync(marks->folder);
    struct path_list list;
    bool read = path_list_folder(marks->path, &list, error);
    for (size_t n = 0; read && n < list.count; n++) {
        struct intake_block block;
        read = !parse_unsettled(list.names[n], &block) || insert(marks, block, error);
    }
    path_list_release(&list);
    return read;
}

struct marks *marks_open(const char *out_dir, struct error *error)
{
    struct marks *marks = array_create(1, sizeof *marks, error);
    if (!marks)
        return NULL;
    *marks = (struct marks){.path = path_format(error, "%s/state/intake", out_dir),
                            .folder = -1,
                            .lock = PTHREAD_MUTEX_INITIALIZER};
    if (!marks->path || !read_folder(marks, error))
        marks_close(&marks);
    return marks;
}

void marks_close(struct marks **marks)
{
    if (!*marks)
        return;
    if ((*marks)->folder >= 0)
        close((*marks)->folder);
    file_lock_release(&(*marks)->service);
    free((*marks)->unrecorded);
    free((*marks)->path);
    free(*marks);
    *marks = NULL;
}

enum verdict marks_begin(struct marks *marks, struct intake_block block, struct error *error)
{
    pthread_mutex_lock(&marks->lock);
    enum verdict verdict = VERDICT_FAILED;
    struct mark *mark = find(marks, block);
    if (!mark && has_expired(marks, block.day))
        verdict = UNWANTED(error, "the frames of %s have expired", utc_format_day(block.day).text);
    else if (!mark && write_mark(marks, unsettled_name(block), error))
        mark = insert(marks, block, error);
    if (mark) {
        mark->writers++;
        verdict = VERDICT_SOUND;
    }
    pthread_mutex_unlock(&marks->lock);
    return verdict;
}

uint64_t marks_end(struct marks *marks, struct intake_block block)
{
    pthread_mutex_lock(&marks->lock);
    struct mark *mark = &marks->unrecorded[first_from(marks, block)];
    mark->writers--;
    uint64_t stamp = mark->block.stamp = ++marks->stamp;
    pthread_mutex_unlock(&marks->lock);
    return stamp;
}

bool marks_list(struct marks *marks, struct intake_block **blocks, size_t *count,
                struct error *error)
{
    pthread_mutex_lock(&marks->lock);
    *blocks = array_create(marks->count, sizeof **blocks, error);
    *count = *blocks ? marks->count : 0;
    for (size_t n = 0; n < *count; n++)
        (*blocks)[n] = marks->unrecorded[n].block;
    pthread_mutex_unlock(&marks->lock);
    return *blocks != NULL;
}

bool marks_settle(struct marks *marks, struct intake_block block)
{
    pthread_mutex_lock(&marks->lock);
    struct mark *mark = find(marks, block);
    bool settled = !mark || (mark->writers == 0 && mark->block.stamp <= block.stamp);
    if (mark && settled) {
        /* Not synced: a mark that comes back only has its block done again. */
        unlinkat(marks->folder, unsettled_name(block).text, 0);
        marks->count--;
        memmove(mark, mark + 1, (size_t)(marks->unrecorded + marks->count - mark) * sizeof *mark);
    }
    pthread_mutex_unlock(&marks->lock);
    return settled;
}

enum verdict marks_expire(struct marks *marks, int32_t day, struct error *error)
{
    pthread_mutex_lock(&marks->lock);
    size_t n = first_from(marks, (struct intake_block){.day = day});
    enum verdict verdict = VERDICT_SOUND;
    if (n < marks->count && marks->unrecorded[n].block.day == day)
        verdict = UNWANTED(error, "%s has an unsettled block", utc_format_day(day).text);
    else if (!has_expired(marks, day) && !write_mark(marks, expired_name(day), error))
        verdict = VERDICT_FAILED;
    pthread_mutex_unlock(&marks->lock);
    return verdict;
}
