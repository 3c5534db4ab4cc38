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

bool container_open(struct container *container, const struct recording *recording,
                    struct error *error)
{
    const char *root = recording->options->path;
    *container = (struct container){.in_folder = path_is_folder(root), .view = recording->view};
    container->path = container->in_folder ? path_format(error, "%s/%s", root, recording->name)
                                           : path_format(error, "%s", root);
    if (container->path)
        container->name = basename(container->path);
    return container->path != NULL;
}

void container_close(struct container *container)
{
    free(container->path);
    tar_release(&container->tar);
}

static char *path_of(const struct container *container, const char *name, struct error *error)
{
    char *exact = path_format(error, "%.*s%s", (int)(container->name - container->path),
                              container->path, name);
    char *path = exact ? path_in_any_case(exact, error) : NULL;
    free(exact);
    return path;
}

enum verdict container_find(const struct container *container, const char *name,
                            struct container_file *file, struct error *error)
{
    *file = (struct container_file){0};
    if (container->is_tar) {
        const struct tar_member *member = tar_find(&container->tar, name);
        if (!member)
            return DAMAGED(error, "the tar lacks %s", name);
        if (member->sparse)
            return DAMAGED(error, "%s is stored as a sparse file: unpack the tar", name);
        *file = (struct container_file){.offset = member->offset, .size = member->size};
        return VERDICT_SOUND;
    }
    file->path = path_of(container, name, error);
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

static enum verdict load(const struct container *container, const struct container_file *file,
                         json_t **json, struct error *error)
{
    if (file->size > LIMIT_MEMBER_BYTES)
        return DAMAGED(error, "the metadata is over %d MiB: split the recording",
                       LIMIT_MEMBER_BYTES >> 20);
    int descriptor = file->path ? open(file->path, O_RDONLY | O_CLOEXEC | O_NONBLOCK)
                                : container->view->descriptor;
    if (descriptor < 0)
        return format_judge_fault(errno, error);
    struct file_view view = {0};
    file_view_attach(&view, descriptor, file->offset + file->size);
    const uint8_t *bytes = file_view_at(&view, file->offset, file->size);
    enum verdict verdict = bytes ? sigmf_parse_json(bytes, file->size, json, error)
                                 : format_judge_fault(view.fault ? view.fault : EIO, error);
    file_view_release(&view);
    if (file->path)
        close(descriptor);
    return verdict;
}

enum verdict container_load_json(const struct container *container, const char *name, json_t **json,
                                 struct error *error)
{
    struct container_file file;
    *json = NULL;
    enum verdict verdict = container_find(container, name, &file, error);
    if (verdict == VERDICT_SOUND)
        verdict = load(container, &file, json, error);
    free(file.path);
    return verdict;
}

bool container_name_ends(const char *name, const char *ending)
{
    size_t length = strlen(name), size = strlen(ending);
    return length >= size && strcasecmp(name + length - size, ending) == 0;
}

char *container_sibling(const char *name, const char *extension, struct error *error)
{
    const char *dot = strrchr(basename(name), '.');
    return path_format(error, "%.*s%s", (int)(dot ? (size_t)(dot - name) : strlen(name)), name,
                       extension);
}

char *container_dataset(const char *name, const json_t *json, struct error *error)
{
    const char *given =
        json_string_value(json_object_get(json_object_get(json, "global"), "core:dataset"));
    if (!given || !*given)
        return container_sibling(name, SIGMF_DATA, error);
    /* It lies beside the metadata, even where a writer has stored its whole path. */
    return path_format(error, "%.*s%s", (int)(basename(name) - name), name,
                       name_base(given, strlen(given)));
}
