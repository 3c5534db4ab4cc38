#include "host/results/spare.h"

#include <fcntl.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "core/file/path.h"

enum { PIECE_BYTES = 1 << 15 };

void spare_release(struct spare *spare)
{
    if (spare->path)
        unlink(spare->path);
    if (spare->table)
        fclose(spare->table);
    free(spare->path);
    *spare = (struct spare){0};
}

void spare_keep(struct spare *spare, const char *out_dir, const char *path,
                struct whole_file *draft, off_t same)
{
    struct error unused;
    spare_release(spare);
    spare->path = path_draft_name(path_print("%s/state", out_dir).text, &unused);
    spare->table = fdopen(fcntl(fileno(whole_file_stream(draft)), F_DUPFD_CLOEXEC, 0), "r");
    spare->same = same;
    if (!spare->path || !spare->table || link(path, spare->path) != 0)
        spare_release(spare);
}

/* Linux grants a write lease only on a file that no one else has open. Whoever opens it meanwhile
 * causes a signal, which is to be one that is ignored. */
static bool is_unshared(int file)
{
    struct stat status;
    return fstat(file, &status) == 0 && status.st_nlink == 1 &&
           fcntl(file, F_SETSIG, SIGURG) == 0 && fcntl(file, F_SETLEASE, F_WRLCK) == 0 &&
           fcntl(file, F_SETLEASE, F_UNLCK) == 0;
}

static bool is_same_file(int a, int b)
{
    struct stat first, second;
    return fstat(a, &first) == 0 && fstat(b, &second) == 0 && first.st_dev == second.st_dev &&
           first.st_ino == second.st_ino;
}

/* A table that a user has written over keeps its inode, and the service's appends hide the time of
 * that. Only its bytes show it. */
static bool start_alike(int a, int b, off_t end)
{
    char first[PIECE_BYTES], second[PIECE_BYTES];
    for (off_t at = 0; at < end; at += PIECE_BYTES) {
        off_t size = end - at < PIECE_BYTES ? end - at : PIECE_BYTES;
        if (pread(a, first, (size_t)size, at) != size ||
            pread(b, second, (size_t)size, at) != size || memcmp(first, second, (size_t)size) != 0)
            return false;
    }
    return true;
}

struct whole_file *spare_take(struct spare *spare, const char *path, int table, off_t most)
{
    struct error unused;
    struct whole_file *draft = spare->path && is_same_file(table, fileno(spare->table))
                                   ? whole_file_resume(path, spare->path, &unused)
                                   : NULL;
    if (!draft)
        return NULL;
    free(spare->path);
    spare->path = NULL;
    FILE *stream = whole_file_stream(draft);
    off_t same = most < spare->same ? most : spare->same;
    if (!is_unshared(fileno(stream)) || !start_alike(table, fileno(stream), same) ||
        ftruncate(fileno(stream), same) != 0 || fseeko(stream, same, SEEK_SET) != 0)
        whole_file_destroy(&draft);
    return draft;
}
