#include "core/file/whole_file.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "core/base/array.h"
#include "core/file/path.h"
#include "core/text/text.h"

/* The draft has no name until it is whole, so a killed run leaves nothing. A file system that
 * cannot do that (NFS) gets a hidden name from the start. */
struct whole_file {
    char *path, *draft_path;
    bool draft_named, is_cache;
    FILE *stream;
    char buffer[1 << 16];
};

/* A draft is locked before its first byte, and for as long as its writer lives. */
static bool try_lock(int descriptor)
{
    return fcntl(descriptor, F_OFD_SETLK,
                 &(struct flock){.l_type = F_WRLCK, .l_whence = SEEK_SET}) == 0;
}

static bool open_stream(struct whole_file *file, int descriptor, struct error *error)
{
    file->stream = descriptor >= 0 ? fdopen(descriptor, "w+b") : NULL;
    if (!file->stream) {
        error_set_system(error, "cannot write %s", file->path);
        if (descriptor >= 0)
            close(descriptor);
        return false;
    }
    try_lock(descriptor); /* where that fails, no sweep gets the lock either */
    setvbuf(file->stream, file->buffer, _IOFBF, sizeof file->buffer);
    return true;
}

static bool open_draft(struct whole_file *file, const char *folder, struct error *error)
{
    file->draft_path = path_draft_name(folder, error);
    if (!file->draft_path)
        return false;
    int descriptor = -1;
    if (access("/proc/self/fd", X_OK) == 0)
        descriptor = open(folder, O_TMPFILE | O_RDWR | O_CLOEXEC, 0666);
    if (descriptor < 0) {
        descriptor = open(file->draft_path, O_CREAT | O_EXCL | O_RDWR | O_CLOEXEC, 0666);
        file->draft_named = descriptor >= 0;
    }
    if (descriptor >= 0)
        path_share(descriptor, folder);
    return open_stream(file, descriptor, error);
}

struct whole_file *whole_file_create(const char *path, struct error *error)
{
    struct whole_file *file = array_create(1, sizeof *file, error);
    if (!file)
        return NULL;
    file->path = text_copy(path, error);
    char *folder = path_folder_of(path, error);
    if (!file->path || !folder || !path_make_folders(folder, error) ||
        !open_draft(file, folder, error))
        whole_file_destroy(&file);
    free(folder);
    return file;
}

struct whole_file *whole_file_resume(const char *path, const char *draft_path, struct error *error)
{
    struct whole_file *file = array_create(1, sizeof *file, error);
    if (!file)
        return NULL;
    file->path = text_copy(path, error);
    file->draft_path = text_copy(draft_path, error);
    file->draft_named = file->draft_path != NULL;
    if (!file->path || !file->draft_path ||
        !open_stream(file, open(draft_path, O_RDWR | O_CLOEXEC | O_NOFOLLOW), error))
        whole_file_destroy(&file);
    return file;
}

FILE *whole_file_stream(struct whole_file *file)
{
    return file->stream;
}

static bool flush(struct whole_file *file)
{
    /* A stream forgets why a write failed; one more brings the cause back. */
    bool failed_before = ferror(file->stream);
    if (failed_before)
        fputc('\n', file->stream);
    if (fflush(file->stream) != 0)
        return false;
    if (failed_before) {
        errno = EIO;
        return false;
    }
    return file->is_cache || fdatasync(fileno(file->stream)) == 0 || errno == EINVAL;
}

static bool name_draft(struct whole_file *file)
{
    if (!file->draft_named) {
        char link[48];
        snprintf(link, sizeof link, "/proc/self/fd/%d", fileno(file->stream));
        file->draft_named =
            linkat(AT_FDCWD, link, AT_FDCWD, file->draft_path, AT_SYMLINK_FOLLOW) == 0;
    }
    return file->draft_named;
}

bool whole_file_commit(struct whole_file *file, struct error *error)
{
    if (!flush(file) || !name_draft(file) || rename(file->draft_path, file->path) != 0)
        return FAIL_SYSTEM(error, "cannot write %s", file->path);
    file->draft_named = false;
    return true;
}

static bool is_there(struct whole_file *file)
{
    FILE *old = ferror(file->stream) || fflush(file->stream) != 0 ? NULL : fopen(file->path, "re");
    if (!old)
        return false;
    char ours[4096], theirs[sizeof ours];
    bool same = true;
    for (off_t at = 0, size = 1; same && size > 0; at += size) {
        size = pread(fileno(file->stream), ours, sizeof ours, at);
        same = size >= 0 && fread(theirs, 1, sizeof theirs, old) == (size_t)size &&
               memcmp(ours, theirs, (size_t)size) == 0;
    }
    fclose(old);
    return same;
}

bool whole_file_commit_if_new(struct whole_file *file, struct error *error)
{
    return is_there(file) || whole_file_commit(file, error);
}

bool whole_file_commit_cache(struct whole_file *file, struct error *error)
{
    file->is_cache = true;
    return whole_file_commit_if_new(file, error);
}

void whole_file_destroy(struct whole_file **file)
{
    if (!*file)
        return;
    if ((*file)->stream)
        fclose((*file)->stream);
    if ((*file)->draft_named)
        unlink((*file)->draft_path);
    free((*file)->draft_path);
    free((*file)->path);
    free(*file);
    *file = NULL;
}

void whole_file_sweep(const char *folder)
{
    DIR *entries = opendir(folder);
    for (struct dirent *entry; entries && (entry = readdir(entries));) {
        int descriptor =
            strncmp(entry->d_name, PATH_DRAFT_START, strlen(PATH_DRAFT_START)) == 0
                ? openat(dirfd(entries), entry->d_name, O_RDWR | O_CLOEXEC | O_NOFOLLOW)
                : -1;
        if (descriptor < 0)
            continue;
        if (lseek(descriptor, 0, SEEK_END) > 0 && try_lock(descriptor))
            unlinkat(dirfd(entries), entry->d_name, 0);
        close(descriptor);
    }
    if (entries)
        closedir(entries);
}
