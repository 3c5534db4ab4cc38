#include "core/archive/sigmf/container.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <sys/stat.h>
#include <unistd.h>

#include "core/archive/sigmf/meta.h"
#include "core/base/limits.h"
#include "core/file/path.h"

static const char *last_part(const char *path)
{
    const char *slash = strrchr(path, '/');
    return slash ? slash + 1 : path;
}

bool shelf_open(struct shelf *shelf, const struct recording *recording, struct error *error)
{
    const char *root = recording->options->path;
    *shelf = (struct shelf){.in_folder = path_is_folder(root), .window = recording->window};
    shelf->path = shelf->in_folder ? path_format(error, "%s/%s", root, recording->name)
                                   : path_format(error, "%s", root);
    if (shelf->path)
        shelf->name = last_part(shelf->path);
    return shelf->path != NULL;
}

void shelf_close(struct shelf *shelf)
{
    free(shelf->path);
    tar_release(&shelf->tar);
}

static char *path_of(const struct shelf *shelf, const char *name, struct error *error)
{
    char *exact = path_format(error, "%.*s%s", (int)(shelf->name - shelf->path), shelf->path, name);
    char *path = exact ? path_in_any_case(exact, error) : NULL;
    free(exact);
    return path;
}

enum verdict shelf_find(const struct shelf *shelf, const char *name, struct shelf_file *file,
                        struct error *error)
{
    *file = (struct shelf_file){0};
    if (shelf->is_tar) {
        const struct tar_member *member = tar_find(&shelf->tar, name);
        if (!member)
            return DAMAGED(error, "the tar lacks %s", name);
        if (member->sparse)
            return DAMAGED(error, "%s is stored as a sparse file: unpack the tar", name);
        *file = (struct shelf_file){.offset = member->offset, .size = member->size};
        return VERDICT_SOUND;
    }
    file->path = path_of(shelf, name, error);
    if (!file->path)
        return VERDICT_FAILED;
    struct stat status;
    if (stat(file->path, &status) != 0 || access(file->path, R_OK) != 0) {
        enum verdict verdict = format_judge_fault(errno, error);
        error_prefix(error, "%s", name);
        return verdict;
    }
    if (!S_ISREG(status.st_mode))
        return DAMAGED(error, "%s is not an ordinary file", name);
    file->size = (uint64_t)status.st_size;
    file->changed_ns = status.st_mtim.tv_sec % INT32_MAX * 1000000000 + status.st_mtim.tv_nsec;
    return VERDICT_SOUND;
}

static enum verdict load(const struct shelf *shelf, const struct shelf_file *file, json_t **json,
                         struct error *error)
{
    if (file->size > LIMIT_MEMBER_BYTES)
        return DAMAGED(error, "the metadata is over %d MiB: split the recording",
                       LIMIT_MEMBER_BYTES >> 20);
    int descriptor = file->path ? open(file->path, O_RDONLY | O_CLOEXEC | O_NONBLOCK)
                                : shelf->window->descriptor;
    if (descriptor < 0)
        return format_judge_fault(errno, error);
    struct window window = {0};
    window_attach(&window, descriptor, file->offset + file->size);
    const uint8_t *bytes = window_at(&window, file->offset, file->size);
    enum verdict verdict = bytes ? sigmf_parse_json(bytes, file->size, json, error)
                                 : format_judge_fault(window.fault ? window.fault : EIO, error);
    window_release(&window);
    if (file->path)
        close(descriptor);
    return verdict;
}

enum verdict shelf_load_json(const struct shelf *shelf, const char *name, json_t **json,
                             struct error *error)
{
    struct shelf_file file;
    *json = NULL;
    enum verdict verdict = shelf_find(shelf, name, &file, error);
    if (verdict == VERDICT_SOUND)
        verdict = load(shelf, &file, json, error);
    free(file.path);
    return verdict;
}

bool shelf_name_ends(const char *name, const char *ending)
{
    size_t length = strlen(name), size = strlen(ending);
    return length >= size && strcasecmp(name + length - size, ending) == 0;
}

char *shelf_sibling(const char *name, const char *extension, struct error *error)
{
    const char *dot = strrchr(last_part(name), '.');
    return path_format(error, "%.*s%s", (int)(dot ? (size_t)(dot - name) : strlen(name)), name,
                       extension);
}

char *shelf_dataset(const char *name, const json_t *json, struct error *error)
{
    const char *given =
        json_string_value(json_object_get(json_object_get(json, "global"), "core:dataset"));
    if (!given || !*given)
        return shelf_sibling(name, SIGMF_DATA, error);
    /* It lies beside the metadata, even where a writer has stored its whole path. */
    return path_format(error, "%.*s%s", (int)(last_part(name) - name), name,
                       name_base(given, strlen(given)));
}
