#include "core/file/path.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/random.h>
#include <sys/stat.h>
#include <unistd.h>

#include "core/base/array.h"
#include "core/text/text.h"

struct path_text path_print(const char *format, ...)
{
    struct path_text path;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(path.text, sizeof path.text, format, arguments);
    va_end(arguments);
    return path;
}

char *path_format(struct error *error, const char *format, ...)
{
    char *path;
    va_list arguments;
    va_start(arguments, format);
    int length = vasprintf(&path, format, arguments);
    va_end(arguments);
    if (length >= 0)
        return path;
    error_set_memory(error);
    return NULL;
}

char *path_safe_name(const char *text, struct error *error)
{
    /* Leaves room for a date and an extension within the usual 255 bytes. */
    enum { MOST_BYTES = 180, HASH_ROOM = 24 };
    char name[MOST_BYTES + HASH_ROOM] = "%"; /* stands for the empty text */
    size_t length = strlen(text);
    bool utf8 = text_is_utf8(text, length);
    size_t size = 0;
    size_t i = 0;
    for (; i < length; i++) {
        unsigned char byte = (unsigned char)text[i];
        if (size >= MOST_BYTES && !(utf8 && (byte & 0xc0) == 0x80))
            break;
        bool plain = ((byte | 0x20) >= 'a' && (byte | 0x20) <= 'z') || byte == '_' ||
                     (byte >= '0' && byte <= '9') || (byte >= 0x80 && utf8) ||
                     ((byte == '-' || byte == '.') && i > 0);
        size += (size_t)snprintf(name + size, 4, plain ? "%c" : "%%%02X", byte);
    }
    if (i < length) {
        unsigned long long hash = text_hash(text);
        snprintf(name + size, sizeof name - size, "~%016llx", hash);
    }
    return text_copy(name, error);
}

char *path_draft_name(const char *folder, struct error *error)
{
    /* Random, since machines that share a folder do not share process numbers. */
    unsigned long long tag;
    if (getentropy(&tag, sizeof tag) == 0)
        return path_format(error, "%s/" PATH_DRAFT_START "%016llx", folder, tag);
    error_set_system(error, "cannot name a draft in %s", folder);
    return NULL;
}

char *path_folder_of(const char *path, struct error *error)
{
    const char *slash = strrchr(path, '/');
    if (!slash)
        return text_copy(".", error);
    return path_format(error, "%.*s", slash == path ? 1 : (int)(slash - path), path);
}

/* An absolute path that ends in a slash, with links followed as far as it exists. */
static char *resolve(const char *path, struct error *error)
{
    char *resolved = realpath(path[0] == '/' ? "/" : ".", NULL);
    if (!resolved)
        error_set_system(error, "cannot find the current folder");
    while (resolved && *(path += strspn(path, "/"))) {
        int length = (int)strcspn(path, "/");
        char *longer = path_format(error, "%s/%.*s", resolved, length, path);
        char *real = longer ? realpath(longer, NULL) : NULL;
        if (longer && !real && path[0] == '.' && (length == 1 || (length == 2 && path[1] == '.')))
            real = length == 1 ? text_copy(resolved, error) : path_folder_of(resolved, error);
        free(resolved);
        resolved = real ? real : longer;
        if (real)
            free(longer);
        path += length;
    }
    if (!resolved)
        return NULL;
    const char *below_root = resolved + strspn(resolved, "/");
    char *ended = path_format(error, "/%s%s", below_root, *below_root ? "/" : "");
    free(resolved);
    return ended;
}

static char *route(const char *to, const char *from, struct error *error)
{
    size_t shared = 0;
    for (size_t i = 0; to[i] && to[i] == from[i]; i++)
        if (to[i] == '/')
            shared = i + 1;
    char *steps = array_create(3 * strlen(from) + strlen(to) + 2, 1, error);
    if (!steps)
        return NULL;
    char *out = steps;
    for (from += shared; *from; from++)
        if (*from == '/')
            out = stpcpy(out, "../");
    out = stpcpy(out, to + shared);
    if (out == steps)
        *out = '.';
    else
        out[-1] = '\0';
    return steps;
}

char *path_relative(const char *path, const char *folder, struct error *error)
{
    char *to = resolve(path, error);
    char *from = to ? resolve(folder, error) : NULL;
    char *relative = from ? route(to, from, error) : NULL;
    free(from);
    free(to);
    return relative;
}

bool path_is_folder(const char *path)
{
    struct stat status;
    return stat(path, &status) == 0 && S_ISDIR(status.st_mode);
}

bool path_is_missing(const char *path)
{
    return access(path, F_OK) != 0 && errno == ENOENT;
}

void path_share(int descriptor, const char *folder)
{
    struct stat above, own;
    if (stat(folder, &above) != 0 || above.st_mode & S_ISVTX || fstat(descriptor, &own) != 0)
        return;
    mode_t shared =
        (above.st_mode & S_IWGRP ? S_IRWXG : 0) | (above.st_mode & S_IWOTH ? S_IRWXO : 0);
    bool gives_away = geteuid() == 0 && above.st_uid != 0;
    if ((gives_away || shared & S_IRWXG) &&
        fchown(descriptor, gives_away ? above.st_uid : own.st_uid, above.st_gid) != 0 &&
        !(shared & S_IRWXO))
        return;
    shared &= above.st_mode & (S_ISDIR(own.st_mode) ? ACCESSPERMS : DEFFILEMODE);
    if (shared & ~own.st_mode)
        fchmod(descriptor, (own.st_mode & ALLPERMS) | shared);
}

static void share_folder(const char *path)
{
    int descriptor = open(path, O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC);
    if (descriptor >= 0) {
        path_share(descriptor, path_print("%s/..", path).text);
        close(descriptor);
    }
}

/* It is shared before it gets its name, or another writer's file could take after it too early.
 * NFS has only the plain rename, which also replaces a folder that is still empty. */
static bool make_folder(const char *path, struct error *error)
{
    if (path_is_folder(path))
        return true;
    char *above = path_folder_of(path, error);
    char *draft = above ? path_draft_name(above, error) : NULL;
    bool made = draft && mkdir(draft, 0777) == 0;
    if (made)
        share_folder(draft);
    made = made && (renameat2(AT_FDCWD, draft, AT_FDCWD, path, RENAME_NOREPLACE) == 0 ||
                    (errno == EINVAL && rename(draft, path) == 0));
    int cause = errno;
    if (draft && !made)
        rmdir(draft);
    free(draft);
    free(above);
    if (made || path_is_folder(path))
        return true;
    errno = cause;
    return FAIL_SYSTEM(error, "cannot make the folder %s", path);
}

bool path_remove(const char *path, struct error *error)
{
    return unlink(path) == 0 || errno == ENOENT || FAIL_SYSTEM(error, "cannot remove %s", path);
}

bool path_make_folders(const char *path, struct error *error)
{
    if (path_is_folder(path))
        return true;
    char *part = text_copy(path, error);
    bool made = part != NULL;
    for (size_t i = 0; made && part[i]; i++) {
        if (i == 0 || part[i] != '/')
            continue;
        part[i] = '\0';
        made = make_folder(part, error);
        part[i] = '/';
    }
    free(part);
    return made && make_folder(path, error);
}

static int compare_names(const void *a, const void *b)
{
    return strcmp(*(char *const *)a, *(char *const *)b);
}

static bool read_names(DIR *stream, const char *folder, struct path_list *list, struct error *error)
{
    size_t capacity = 0;
    for (;;) {
        errno = 0;
        const struct dirent *entry = readdir(stream);
        if (!entry)
            return errno == 0 || FAIL_SYSTEM(error, "cannot read the folder %s", folder);
        if (strcmp(entry->d_name, ".") == 0 || strcmp(entry->d_name, "..") == 0)
            continue;
        if (!ARRAY_RESERVE(list->names, capacity, list->count + 1, error))
            return false;
        list->names[list->count] = text_copy(entry->d_name, error);
        if (!list->names[list->count])
            return false;
        list->count++;
    }
}

bool path_list_folder(const char *folder, struct path_list *list, struct error *error)
{
    *list = (struct path_list){0};
    DIR *stream = opendir(folder);
    if (!stream)
        return FAIL_SYSTEM(error, "cannot read the folder %s", folder);
    bool read = read_names(stream, folder, list, error);
    closedir(stream);
    if (!read)
        path_list_release(list);
    else if (list->count)
        qsort(list->names, list->count, sizeof *list->names, compare_names);
    return read;
}

void path_list_release(struct path_list *list)
{
    for (size_t i = 0; i < list->count; i++)
        free(list->names[i]);
    free(list->names);
    *list = (struct path_list){0};
}
