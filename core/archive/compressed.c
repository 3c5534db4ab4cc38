#include "core/archive/compressed.h"

#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <unistd.h>

#include "core/archive/format.h"
#include "core/archive/frame_log.h"
#include "core/archive/tar.h"
#include "core/archive/zip_list.h"
#include "core/base/array.h"
#include "core/file/path.h"
#include "core/text/byte_stream.h"

enum { TAIL_BYTES = 512, CHUNK_BYTES = 1 << 16 };

struct compressed_cache {
    pthread_mutex_t mutex;
    struct stat source;
    struct file_view copy; /* its descriptor is -1 if there is none */
};

/* The length of what comes before the ending that the first `length` bytes have, or 0. */
static size_t strip(const char *name, size_t length, const char *const endings[])
{
    for (; *endings; endings++) {
        size_t size = strlen(*endings);
        if (length > size && strncasecmp(name + length - size, *endings, size) == 0)
            return length - size;
    }
    return 0;
}

/* A zip ends with the names of its files. */
static bool is_zip_of_sigmf(const char *name, struct file_view *view)
{
    const uint8_t *start = file_view_at(view, 0, 4);
    if (!start || memcmp(start, ZIP_LOCAL_MAGIC, 4) != 0)
        return false;
    size_t size = view->file_size < TAIL_BYTES ? (size_t)view->file_size : TAIL_BYTES;
    const uint8_t *tail = file_view_at(view, view->file_size - size, size);
    return strip(name, strlen(name), (const char *[]){".sigmf", ".sigmf.zip", NULL}) ||
           (tail && memmem(tail, size, ".sigmf-", strlen(".sigmf-")));
}

static const char *const packings[] = {".gz", ".xz", ".bz2", ".zst", NULL};

static bool is_half_of_sigmf(const char *name)
{
    return strip(name, strip(name, strlen(name), packings),
                 (const char *[]){SIGMF_META, SIGMF_DATA, NULL});
}

/* The name decides, so that no other compressed file in the folder is unpacked. */
bool compressed_recognise(const char *name, struct file_view *view)
{
    static const char *const recordings[] = {".sigmf", ".tar", ".wav", ".zip", FRAME_LOG_EXTENSION,
                                             NULL};
    size_t length = strlen(name);
    return strip(name, strip(name, length, packings), recordings) ||
           strip(name, length, (const char *[]){".tgz", NULL}) || is_half_of_sigmf(name) ||
           is_zip_of_sigmf(name, view);
}

static enum verdict copy_stream(const char *path, int descriptor, struct error *error)
{
    struct byte_stream *stream = byte_stream_open(path, error);
    enum verdict verdict = stream ? VERDICT_SOUND : VERDICT_FAILED;
    uint8_t bytes[CHUNK_BYTES];
    for (size_t got = sizeof bytes; verdict == VERDICT_SOUND && got == sizeof bytes;) {
        if (!byte_stream_read(stream, bytes, sizeof bytes, &got, error)) {
            verdict = VERDICT_DAMAGED;
        } else if (errno = ENOSPC, write(descriptor, bytes, got) != (ssize_t)got) {
            error_set_system(error, "cannot write what it unpacks to");
            verdict = VERDICT_FAILED;
        }
    }
    byte_stream_close(&stream);
    /* No result holds an absolute path. */
    size_t folder = (size_t)(name_base(path, strlen(path)) - path);
    if (verdict == VERDICT_DAMAGED && strncmp(error->text, path, folder) == 0)
        memmove(error->text, error->text + folder, strlen(error->text + folder) + 1);
    return verdict;
}

static int open_temporary(const char *folder, struct error *error)
{
    struct path_text path = path_print("%s/geotdoa-XXXXXX", folder);
    int descriptor = mkostemp(path.text, O_CLOEXEC);
    if (descriptor >= 0)
        unlink(path.text);
    else
        error_set_system(error, "cannot make a file to unpack it into");
    return descriptor;
}

enum verdict compressed_unpack(const char *path, struct file_view *view, struct error *error)
{
    if (is_half_of_sigmf(path))
        return UNWANTED(error, "one compressed file of a SigMF pair is not read: unpack it");
    const char *folder = getenv("TMPDIR");
    folder = folder && *folder ? folder : "/tmp";
    int copy = open_temporary(folder, error);
    enum verdict verdict = copy < 0                      ? VERDICT_FAILED
                           : is_zip_of_sigmf(path, view) ? tar_write_from_zip(view, copy, error)
                                                         : copy_stream(path, copy, error);
    if (verdict == VERDICT_FAILED)
        error_prefix(error, "in %s (TMPDIR names another folder)", folder);
    if (verdict == VERDICT_SOUND)
        file_view_attach(view, copy, (uint64_t)lseek(copy, 0, SEEK_END));
    else if (copy >= 0)
        close(copy);
    return verdict;
}

struct compressed_cache *compressed_cache_create(struct error *error)
{
    struct compressed_cache *cache = array_create(1, sizeof *cache, error);
    if (cache) {
        pthread_mutex_init(&cache->mutex, NULL);
        cache->copy.descriptor = -1;
    }
    return cache;
}

static void drop_copy(struct compressed_cache *cache)
{
    if (cache->copy.descriptor >= 0)
        close(cache->copy.descriptor);
    cache->copy.descriptor = -1;
}

void compressed_cache_destroy(struct compressed_cache **cache)
{
    if (!*cache)
        return;
    drop_copy(*cache);
    file_view_release(&(*cache)->copy);
    pthread_mutex_destroy(&(*cache)->mutex);
    free(*cache);
    *cache = NULL;
}

enum verdict compressed_cache_swap(struct compressed_cache *cache, const char *path,
                                   int *descriptor, struct stat *status, struct error *error)
{
    pthread_mutex_lock(&cache->mutex);
    enum verdict verdict = VERDICT_SOUND;
    if (cache->copy.descriptor < 0 || cache->source.st_ino != status->st_ino ||
        cache->source.st_dev != status->st_dev) {
        drop_copy(cache);
        cache->source = *status;
        file_view_attach(&cache->copy, *descriptor, (uint64_t)status->st_size);
        verdict = compressed_unpack(path, &cache->copy, error);
        if (verdict != VERDICT_SOUND)
            cache->copy.descriptor = -1;
    }
    close(*descriptor);
    if (verdict == VERDICT_SOUND) {
        status->st_size = (off_t)cache->copy.file_size;
        *descriptor = fcntl(cache->copy.descriptor, F_DUPFD_CLOEXEC, 0);
        verdict = *descriptor >= 0 ? VERDICT_SOUND : format_judge_fault(errno, error);
    }
    pthread_mutex_unlock(&cache->mutex);
    return verdict;
}
