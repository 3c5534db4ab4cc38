/* Finding a path that was written for another system. */
#include "core/file/path.h"

#include <limits.h>
#include <string.h>
#include <unistd.h>

#include "core/text/text.h"

/* The folder's one entry that is called so, or NULL; borrowed from `list`. */
static const char *find_entry(const char *folder, const char *name, struct path_list *list)
{
    struct error unread;
    path_list_folder(*folder ? folder : ".", list, &unread);
    const char *match = NULL;
    size_t matches = 0;
    for (size_t i = 0; i < list->count; i++) {
        if (text_same_letters(list->names[i], name)) {
            match = list->names[i];
            matches++;
        }
    }
    return matches == 1 ? match : NULL;
}

/* Adds the first `length` bytes of `part` to the path, as the folder spells them. */
static bool descend(char spelt[PATH_MAX], const char *part, size_t length)
{
    size_t at = strlen(spelt);
    if (at + length >= PATH_MAX)
        return false;
    char name[PATH_MAX];
    *(char *)mempcpy(name, part, length) = '\0';
    memcpy(spelt + at, name, length + 1);
    if (access(spelt, F_OK) == 0)
        return true;
    spelt[at] = '\0';
    struct path_list list = {0};
    const char *entry = find_entry(spelt, name, &list);
    bool found = entry && at + strlen(entry) < PATH_MAX;
    if (found)
        memcpy(spelt + at, entry, strlen(entry) + 1);
    path_list_release(&list);
    return found;
}

char *path_in_any_case(const char *path, struct error *error)
{
    char spelt[PATH_MAX] = "";
    for (const char *part = path; *part;) {
        size_t length = *part == '/' ? 1 : strcspn(part, "/");
        if (!descend(spelt, part, length))
            return text_copy(path, error);
        part += length;
    }
    return text_copy(spelt, error);
}
