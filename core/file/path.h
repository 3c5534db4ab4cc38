/* Paths and folders. */
#ifndef GEOTDOA_CORE_PATH_H
#define GEOTDOA_CORE_PATH_H

#include <limits.h>
#include <stddef.h>

#include "core/base/error.h"

struct path_text {
    char text[PATH_MAX + 1];
};

/* The formatted path. One that is cut short is still too long for the system, which says so. */
struct path_text path_print(const char *format, ...) PRINTF_LIKE(1, 2);
/* The same for a path that is kept, to free(). */
char *path_format(struct error *error, const char *format, ...) PRINTF_LIKE(2, 3);
/* A file name for users' text, to free(): one component, and different for different texts. */
char *path_safe_name(const char *text, struct error *error);
/* A new name for something that is not whole yet, to free(). */
#define PATH_DRAFT_START ".draft-"
char *path_draft_name(const char *folder, struct error *error);
/* The folder that holds `path` ("." if it names none), to free(). */
char *path_folder_of(const char *path, struct error *error);
/* `path` as seen from `folder`, to free(). Neither need exist. */
char *path_relative(const char *path, const char *folder, struct error *error);
/* Where `path` does not exist, takes for each part the one name that differs only in letter case,
 * as Windows would, or in how accents are encoded. To free(); as it was if that finds nothing. */
char *path_in_any_case(const char *path, struct error *error);
/* Follows links. */
bool path_is_folder(const char *path);
/* False also where that cannot be told, as in a folder that may not be searched. */
bool path_is_missing(const char *path);
/* Makes a new file or folder as usable as the folder that it is in, so that accounts can share one:
 * root's go to the folder's owner, and a group that may write the folder may write them. */
void path_share(int descriptor, const char *folder);
/* Makes the folder and those above it. */
bool path_make_folders(const char *path, struct error *error);
/* Removes the file, if there is one. */
bool path_remove(const char *path, struct error *error);

struct path_list {
    char **names;
    size_t count;
};

/* The names in a folder, without "." and "..", in strcmp order. */
bool path_list_folder(const char *folder, struct path_list *list, struct error *error);
void path_list_release(struct path_list *list);

#endif
