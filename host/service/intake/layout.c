#include "host/service/intake/layout.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

#include "core/archive/frame_log.h"
#include "core/file/path.h"
#include "core/time/utc.h"

char *intake_folder(const char *out_dir, const char *station, struct error *error)
{
    char *name = path_safe_name(station, error);
    char *folder = name ? path_format(error, "%s/" LAYOUT_FRAMES "/%s", out_dir, name) : NULL;
    free(name);
    return folder;
}

struct intake_block layout_block_of(int32_t day, int32_t second)
{
    second = second < UTC_DAY_S ? second : UTC_DAY_S - 1;
    return (struct intake_block){.day = day, .first = second - second % BLOCK_S};
}

bool layout_same_block(struct intake_block a, struct intake_block b)
{
    return a.day == b.day && a.first == b.first;
}

char *layout_log_path(const char *folder, struct intake_block block, struct error *error)
{
    int32_t end = block.first + BLOCK_S;
    return frame_log_path(folder, block.day, block.first, end == UTC_DAY_S ? end : end - 1, error);
}

bool layout_sync(char *path, struct error *error)
{
    if (!path)
        return false;
    int descriptor = open(path, O_RDONLY | O_CLOEXEC);
    bool done = (descriptor < 0 ? errno == ENOENT : fsync(descriptor) == 0 || errno == EINVAL) ||
                FAIL_SYSTEM(error, "cannot write %s", path);
    if (descriptor >= 0)
        close(descriptor);
    free(path);
    return done;
}

bool layout_make_folder(const char *path, struct error *error)
{
    bool existed = access(path, F_OK) == 0;
    if (!path_make_folders(path, error))
        return false;
    struct error ignored; /* as when a folder above may not be read */
    if (!existed) {
        layout_sync(path_format(&ignored, "%s/..", path), &ignored);
        layout_sync(path_format(&ignored, "%s/../..", path), &ignored);
    }
    return true;
}
