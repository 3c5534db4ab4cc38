#include "host/opencl/cache.h"

#include <errno.h>
#include <inttypes.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include <libdeflate.h>

#include "core/file/path.h"
#include "core/file/stamp.h"
#include "core/file/whole_file.h"
#include "core/text/text.h"

enum { CACHE_VERSION = 1, LARGEST_ENTRY_BYTES = 1 << 28 };

/* In the machine's byte order, before the entry's bytes. */
struct entry_header {
    uint32_t version, crc;
    uint64_t hash, size;
};

static char *home_folder_create(void)
{
    const char *base = getenv("XDG_CACHE_HOME"), *below = "";
    if (!base || !base[0]) {
        base = getenv("HOME");
        below = "/.cache";
    }
    char *folder = NULL;
    if (!base || !base[0] || asprintf(&folder, "%s%s/geotdoa", base, below) < 0)
        return NULL;
    struct error ignored;
    if (path_make_folders(folder, &ignored) && access(folder, W_OK) == 0)
        return folder;
    free(folder);
    return NULL;
}

/* What is kept there is run, so nobody else may have made the folder or be able to write it. */
static char *temporary_folder_create(void)
{
    const char *base = getenv("TMPDIR");
    struct error ignored;
    char *folder = path_format(&ignored, "%s/geotdoa-%ju", base && base[0] ? base : "/tmp",
                               (uintmax_t)geteuid());
    struct stat status;
    if (folder && (mkdir(folder, S_IRWXU) == 0 || errno == EEXIST) && lstat(folder, &status) == 0 &&
        S_ISDIR(status.st_mode) && status.st_uid == geteuid() &&
        !(status.st_mode & (S_IWGRP | S_IWOTH)))
        return folder;
    free(folder);
    return NULL;
}

char *cache_folder_create(void)
{
    char *folder = home_folder_create();
    return folder ? folder : temporary_folder_create();
}

void cache_house_pocl(void)
{
    if (getenv("POCL_CACHE_DIR"))
        return;
    char *home = home_folder_create();
    char *folder = home ? NULL : temporary_folder_create();
    struct error ignored;
    char *path = folder ? path_format(&ignored, "%s/pocl", folder) : NULL;
    if (path)
        setenv("POCL_CACHE_DIR", path, 0);
    free(path);
    free(folder);
    free(home);
}

void cache_key_add(struct cache_key *key, const char *text)
{
    key->hash = stamp_mix(key->hash, text_hash(text));
}

struct cache_key cache_key_create(const struct device *device, const char *kind)
{
    struct cache_key key = {kind, 0};
    cache_key_add(&key, device->info.platform);
    cache_key_add(&key, device->info.name);
    cache_key_add(&key, device->info.driver);
    return key;
}

static void entry_path(const struct device *device, struct cache_key key, char path[PATH_MAX])
{
    snprintf(path, PATH_MAX, "%s/%016" PRIx64 ".%s", device->cache_dir, key.hash, key.kind);
}

void *cache_read(const struct device *device, struct cache_key key, size_t *size)
{
    if (!device->cache_dir)
        return NULL;
    char path[PATH_MAX];
    entry_path(device, key, path);
    FILE *file = fopen(path, "rbe");
    if (!file)
        return NULL;
    struct entry_header header;
    void *bytes = NULL;
    if (fread(&header, sizeof header, 1, file) == 1 && header.version == CACHE_VERSION &&
        header.hash == key.hash && header.size > 0 && header.size <= LARGEST_ENTRY_BYTES) {
        *size = (size_t)header.size;
        bytes = malloc(*size);
    }
    if (bytes &&
        (fread(bytes, *size, 1, file) != 1 || libdeflate_crc32(0, bytes, *size) != header.crc)) {
        free(bytes);
        bytes = NULL;
    }
    fclose(file);
    return bytes;
}

bool cache_write(const struct device *device, struct cache_key key, const void *bytes, size_t size,
                 struct error *error)
{
    if (!device->cache_dir)
        return FAIL(error,
                    "there is no cache folder; set XDG_CACHE_HOME to one that you can write");
    char path[PATH_MAX];
    entry_path(device, key, path);
    struct entry_header header = {CACHE_VERSION, libdeflate_crc32(0, bytes, size), key.hash, size};
    struct whole_file *file = whole_file_create(path, error);
    if (!file)
        return false;
    fwrite(&header, sizeof header, 1, whole_file_stream(file));
    fwrite(bytes, 1, size, whole_file_stream(file));
    bool ok = whole_file_commit(file, error);
    whole_file_destroy(&file);
    return ok;
}

struct file_lock *cache_lock(const struct device *device)
{
    if (!device->cache_dir)
        return NULL;
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s/" FOLDER_LOCK, device->cache_dir);
    struct error ignored;
    return file_lock_take(path, 0, &ignored);
}
