#include "core/archive/walk.h"

#include <dirent.h>
#include <errno.h>
#include <search.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "core/archive/format.h"
#include "core/base/array.h"
#include "core/file/path.h"
#include "core/file/whole_file.h"

struct paths {
    char **items;
    size_t count, capacity, next;
};

struct walk {
    const struct walk_visitor *visitor;
    size_t root_length; /* with its slash */
    /* Links wait until all real folders are done, so that a file keeps its real name. */
    struct paths folders, links;
    void *seen; /* a tsearch tree of struct identity */
};

struct identity {
    dev_t device;
    ino_t inode;
};

static int compare_identities(const void *a, const void *b)
{
    const struct identity *x = a, *y = b;
    if (x->inode != y->inode)
        return x->inode < y->inode ? -1 : 1;
    return (x->device > y->device) - (x->device < y->device);
}

static int compare_entries(const struct dirent **a, const struct dirent **b)
{
    return strcmp((*a)->d_name, (*b)->d_name);
}

/* A spool may serve as an archive, and its lock is no stray file. */
static int is_child(const struct dirent *entry)
{
    return strcmp(entry->d_name, ".") != 0 && strcmp(entry->d_name, "..") != 0 &&
           strcmp(entry->d_name, FOLDER_LOCK) != 0;
}

/* Takes `path`, which may be NULL after a failure. */
static bool push(struct paths *paths, char *path, struct error *error)
{
    if (!path || !ARRAY_RESERVE(paths->items, paths->capacity, paths->count + 1, error)) {
        free(path);
        return false;
    }
    paths->items[paths->count++] = path;
    return true;
}

static enum verdict mark_seen(struct walk *walk, const char *path, struct error *error)
{
    struct stat status;
    if (stat(path, &status) != 0)
        return format_judge_fault(errno, error);
    struct identity *identity = array_create(1, sizeof *identity, error);
    if (!identity)
        return VERDICT_FAILED;
    *identity = (struct identity){status.st_dev, status.st_ino};
    struct identity **found = tsearch(identity, &walk->seen, compare_identities);
    if (found && *found == identity)
        return VERDICT_SOUND;
    free(identity);
    return found ? UNWANTED(error, "a link to a folder that is already read")
                 : format_judge_fault(ENOMEM, error);
}

/* Most entries say what they are, which saves a call to the file system for each. */
static bool take_entry(struct walk *walk, const char *folder, const struct dirent *entry,
                       struct error *error)
{
    char *path = path_format(error, "%s/%s", folder, entry->d_name);
    if (!path)
        return false;
    struct stat status;
    unsigned type = entry->d_type;
    if (type == DT_UNKNOWN && lstat(path, &status) == 0)
        type = IFTODT(status.st_mode);
    if (type == DT_DIR)
        return push(&walk->folders, path, error);
    if (type == DT_LNK && path_is_folder(path))
        return push(&walk->links, path, error);
    bool done = walk->visitor->file(walk->visitor->context, path + walk->root_length, error);
    free(path);
    return done;
}

static enum verdict read_folder(struct walk *walk, const char *path, struct error *error)
{
    enum verdict verdict = mark_seen(walk, path, error);
    if (verdict != VERDICT_SOUND)
        return verdict;
    struct dirent **entries;
    int count = scandir(path, &entries, is_child, compare_entries);
    if (count < 0)
        return format_judge_fault(errno, error);
    for (int n = 0; n < count; n++) {
        if (verdict == VERDICT_SOUND && !take_entry(walk, path, entries[n], error))
            verdict = VERDICT_FAILED;
        free(entries[n]);
    }
    free(entries);
    return verdict;
}

static char *pop(struct walk *walk)
{
    struct paths *paths = walk->folders.next < walk->folders.count ? &walk->folders : &walk->links;
    return paths->next < paths->count ? paths->items[paths->next++] : NULL;
}

bool walk_folder(const char *folder, const struct walk_visitor *visitor, struct error *error)
{
    struct walk walk = {.visitor = visitor, .root_length = strlen(folder) + 1};
    enum verdict verdict = read_folder(&walk, folder, error);
    if (verdict == VERDICT_DAMAGED)
        error_prefix(error, "%s", folder);
    bool going = verdict == VERDICT_SOUND;
    for (char *path; (path = pop(&walk)); free(path)) {
        if (!going)
            continue;
        verdict = read_folder(&walk, path, error);
        going = verdict != VERDICT_FAILED;
        if (going && verdict != VERDICT_SOUND)
            visitor->reject(visitor->context, path + walk.root_length, verdict == VERDICT_DAMAGED,
                            error->text);
    }
    free(walk.folders.items);
    free(walk.links.items);
    tdestroy(walk.seen, free);
    return going;
}
