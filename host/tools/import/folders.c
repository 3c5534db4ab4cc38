#include "host/tools/import/folders.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "core/file/path.h"
#include "core/text/text.h"

/* Station, year, month and day. */
enum { DEEPEST = 4, DATE_DIGITS = 8 };

/* D:\a\\b\ becomes D/a/b. */
static char *plain_parts(const char *path, struct error *error)
{
    static const char between[] = "\\/:";
    char *parts = text_copy(path, error), *out = parts;
    while (parts && *(path += strspn(path, between))) {
        size_t length = strcspn(path, between);
        if (strspn(path, ".?") < length) {
            if (out > parts)
                *out++ = '/';
            out = mempcpy(out, path, length);
        }
        path += length;
    }
    if (parts)
        *out = '\0';
    return parts;
}

/* Replaces `*folder` with its one subfolder that is named after the site, if it has that. */
static bool enter_site(char **folder, const struct published_site *site, bool *entered,
                       struct error *error)
{
    struct path_list list = {0};
    struct error ignored;
    if (site)
        path_list_folder(*folder, &list, &ignored);
    char *inner = NULL;
    size_t matches = 0;
    bool done = true;
    for (size_t i = 0; done && i < list.count; i++) {
        const char *name = list.names[i];
        /* A year's, month's or day's folder may end with the station's name too. */
        if (strspn(name, "0123456789") >= 4 || published_site_in(name) != site)
            continue;
        char *path = path_format(error, "%s/%s", *folder, name);
        done = path != NULL;
        if (done && path_is_folder(path) && matches++ == 0)
            inner = path;
        else
            free(path);
    }
    path_list_release(&list);
    if (matches == 1) {
        char *outer = *folder;
        *folder = inner;
        inner = outer;
        *entered = true;
    }
    free(inner);
    return done;
}

char *folders_map(const char *windows_path, const struct published_site *site, const char *root,
                  bool *found, struct error *error)
{
    char *parts = plain_parts(windows_path, error), *folder = NULL;
    if (!parts)
        return NULL;
    *found = false;
    const char *end = parts;
    for (;;) {
        char *joined = path_format(error, "%s/%s", root, end);
        free(folder);
        folder = joined ? path_in_any_case(joined, error) : NULL;
        free(joined);
        *found = folder && path_is_folder(folder);
        if (!folder || *found || !strchr(end, '/'))
            break;
        end = strchr(end, '/') + 1;
    }
    free(parts);
    char *above = folder ? text_copy(*found ? folder : root, error) : NULL;
    bool entered = false;
    bool done = above && enter_site(&above, site, &entered, error);
    *found |= entered;
    if (!done || entered)
        free(folder);
    if (!done || !entered)
        free(above);
    return !done ? NULL : entered ? above : folder;
}

static void add_day(const char *name, struct utc_span span, struct transponders *list)
{
    char tag[TAG_SIZE] = "", printable[TAG_SIZE * TEXT_ESCAPE_SIZE], date[DATE_DIGITS + 1];
    name_transponder(name, strlen(name), tag);
    snprintf(date, sizeof date, "%.*s", DATE_DIGITS, name);
    struct utc time;
    if (!*tag || !utc_parse(date, &time, NULL) ||
        (size_t)(text_put_printable(printable, tag) - printable) != strlen(tag))
        return;
    struct transponder *known = list->all;
    while (known < list->all + list->count && strcasecmp(known->tag, tag) != 0)
        known++;
    if (known == list->all + MOST_TRANSPONDERS)
        return;
    if (known == list->all + list->count) {
        *known = (struct transponder){.first_day = time.day, .last_day = time.day};
        memcpy(known->tag, tag, sizeof tag);
        list->count++;
    }
    known->first_day = time.day < known->first_day ? time.day : known->first_day;
    known->last_day = time.day > known->last_day ? time.day : known->last_day;
    known->days++;
    known->days_in_span += time.day >= span.from.day && time.day <= span.to.day;
}

/* NOLINTNEXTLINE(misc-no-recursion): at most DEEPEST deep. */
static bool add_folder(const char *folder, int depth, struct utc_span span,
                       struct transponders *list, struct error *error)
{
    struct path_list names;
    struct error unreadable; /* which `check` reports */
    if (!path_list_folder(folder, &names, &unreadable))
        return true;
    bool done = true;
    for (size_t i = 0; done && i < names.count; i++) {
        if (strspn(names.names[i], "0123456789") == DATE_DIGITS) {
            add_day(names.names[i], span, list);
        } else if (depth < DEEPEST) {
            done = add_folder(path_print("%s/%s", folder, names.names[i]).text, depth + 1, span,
                              list, error);
        }
    }
    path_list_release(&names);
    return done;
}

bool folders_add_transponders(const char *archive, struct utc_span span, struct transponders *list,
                              struct error *error)
{
    return add_folder(archive, 1, span, list, error);
}
