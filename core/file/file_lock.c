/* Locks belong to the open file, so they part threads as well as processes, work over NFS, and
 * end with a killed process. */
#include "core/file/whole_file.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

#include "core/base/array.h"
#include "core/file/path.h"

struct file_lock {
    int descriptor;
};

static bool take(struct file_lock *lock, const char *path, const char *folder, int64_t byte,
                 const char *refusal, struct error *error)
{
    lock->descriptor = open(path, O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
    if (lock->descriptor >= 0)
        path_share(lock->descriptor, folder);
    else if (errno == EEXIST)
        lock->descriptor = open(path, O_RDWR | O_CLOEXEC);
    if (lock->descriptor < 0)
        return FAIL_SYSTEM(error, "cannot make the lock %s", path);
    struct flock range = {.l_type = F_WRLCK, .l_whence = SEEK_SET, .l_start = byte, .l_len = 1};
    while (fcntl(lock->descriptor, refusal ? F_OFD_SETLK : F_OFD_SETLKW, &range) != 0) {
        if (refusal && (errno == EAGAIN || errno == EACCES))
            return FAIL(error, "%s %s", refusal, folder);
        if (errno != EINTR)
            return FAIL_SYSTEM(error, "cannot lock %s", path);
    }
    return true;
}

/* Waits unless there is a refusal. */
static struct file_lock *create(const char *path, int64_t byte, const char *refusal,
                                struct error *error)
{
    struct file_lock *lock = array_create(1, sizeof *lock, error);
    if (!lock)
        return NULL;
    lock->descriptor = -1;
    char *folder = path_folder_of(path, error);
    if (!folder || !path_make_folders(folder, error) ||
        !take(lock, path, folder, byte, refusal, error))
        file_lock_release(&lock);
    free(folder);
    return lock;
}

struct file_lock *file_lock_take(const char *path, int64_t byte, struct error *error)
{
    return create(path, byte, NULL, error);
}

struct file_lock *file_lock_try(const char *folder, const char *refusal, struct error *error)
{
    return create(path_print("%s/" FOLDER_LOCK, folder).text, 0, refusal, error);
}

void file_lock_release(struct file_lock **lock)
{
    if (*lock && (*lock)->descriptor >= 0) {
        /* Closing alone would leave it held by a fork, such as an OpenCL driver's linker. */
        fcntl((*lock)->descriptor, F_OFD_SETLK, &(struct flock){.l_type = F_UNLCK});
        close((*lock)->descriptor);
    }
    free(*lock);
    *lock = NULL;
}
