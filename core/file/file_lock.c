/* Locks belong to the open file, so they part threads as well as processes, work over NFS, and
 * end with a killed process. The holder removes the lock file before it lets go. */
#include "core/file/whole_file.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "core/base/array.h"
#include "core/file/path.h"
#include "core/text/text.h"

struct file_lock {
    char *path;
    int descriptor; /* -1 unless held */
};

static bool wait_for(int descriptor)
{
    struct flock whole = {.l_type = F_WRLCK, .l_whence = SEEK_SET};
    while (fcntl(descriptor, F_OFD_SETLKW, &whole) != 0)
        if (errno != EINTR)
            return errno == ESTALE;
    return true;
}

static bool is_at(int descriptor, const char *path)
{
    struct stat held;
    struct stat named;
    return fstat(descriptor, &held) == 0 && stat(path, &named) == 0 &&
           held.st_dev == named.st_dev && held.st_ino == named.st_ino;
}

static bool take(struct file_lock *lock, struct error *error)
{
    for (;;) {
        int descriptor = open(lock->path, O_RDWR | O_CREAT | O_CLOEXEC, 0666);
        if (descriptor < 0)
            return FAIL_SYSTEM(error, "cannot make the lock %s", lock->path);
        if (!wait_for(descriptor)) {
            error_set_system(error, "cannot lock %s", lock->path);
            close(descriptor);
            return false;
        }
        if (is_at(descriptor, lock->path)) {
            lock->descriptor = descriptor;
            return true;
        }
        close(descriptor); /* its last holder removed it while we waited */
    }
}

struct file_lock *file_lock_take(const char *path, struct error *error)
{
    struct file_lock *lock = array_create(1, sizeof *lock, error);
    if (!lock)
        return NULL;
    *lock = (struct file_lock){text_copy(path, error), -1};
    char *folder = path_folder_of(path, error);
    if (!lock->path || !folder || !path_make_folders(folder, error) || !take(lock, error))
        file_lock_release(&lock);
    free(folder);
    return lock;
}

void file_lock_release(struct file_lock **lock)
{
    if (!*lock)
        return;
    if ((*lock)->descriptor >= 0) {
        unlink((*lock)->path);
        close((*lock)->descriptor);
    }
    free((*lock)->path);
    free(*lock);
    *lock = NULL;
}
