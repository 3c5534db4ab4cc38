#include "core/archive/sigmf/choice.h"

#include <stdlib.h>
#include <string.h>

#include "core/base/array.h"
#include "core/file/path.h"
#include "core/text/text.h"

bool sigmf_choice_add(struct sigmf_choice *choice, char *name, struct error *error)
{
    if (!name || !ARRAY_RESERVE(choice->names, choice->capacity, choice->count + 1, error)) {
        free(name);
        return false;
    }
    choice->names[choice->count++] = name;
    return true;
}

bool sigmf_choice_add_tar(struct sigmf_choice *choice, const struct tar *tar, struct error *error)
{
    for (size_t n = 0; n < tar->count; n++) {
        const char *name = tar->members[n].name;
        /* macOS puts a ._NAME beside each file. */
        bool wanted = container_name_ends(name, SIGMF_META) &&
                      tar_find(tar, name) == &tar->members[n] &&
                      strncmp(name_base(name, strlen(name)), "._", 2) != 0;
        if (wanted && !sigmf_choice_add(choice, text_copy(name, error), error))
            return false;
    }
    return true;
}

bool sigmf_choice_add_streams(struct sigmf_choice *choice, const json_t *collection,
                              struct error *error)
{
    const json_t *streams = json_object_get(collection, "core:streams");
    for (size_t n = 0; n < json_array_size(streams); n++) {
        /* A stream is {"name": ..., "hash": ...}, or [name, hash] as first specified. */
        const json_t *stream = json_array_get(streams, n);
        const char *name =
            json_string_value(json_is_array(stream)    ? json_array_get(stream, 0)
                              : json_is_object(stream) ? json_object_get(stream, "name")
                                                       : stream);
        const char *extension = name && container_name_ends(name, SIGMF_META) ? "" : SIGMF_META;
        if (name && !sigmf_choice_add(choice, path_format(error, "%s%s", name, extension), error))
            return false;
    }
    return true;
}

enum fit { FIT_NONE, FIT_WORD, FIT_WHOLE };

static bool is_in_word(char c)
{
    return (unsigned char)c >= 0x80 || (c >= '0' && c <= '9') ||
           ((c | ' ') >= 'a' && (c | ' ') <= 'z');
}

/* A folder that holds every recording tells nothing, so the search starts at `from`. */
static enum fit fit_of(const char *name, size_t from, const char *station)
{
    const char *dot = strrchr(name, '.');
    size_t size = strlen(station), end = dot ? (size_t)(dot - name) : strlen(name);
    char part[1024];
    enum fit fit = FIT_NONE;
    for (size_t at = from; size < sizeof part && at + size <= end; at++) {
        if ((at > 0 && is_in_word(name[at - 1])) || is_in_word(name[at + size]))
            continue;
        *(char *)mempcpy(part, name + at, size) = '\0';
        if (!text_same_letters(part, station))
            continue;
        if ((at == 0 || name[at - 1] == '/') && (at + size == end || name[at + size] == '/'))
            return FIT_WHOLE;
        fit = FIT_WORD;
    }
    return fit;
}

bool sigmf_names_conflict(const char *name, const char *other, const char *station)
{
    return (fit_of(name, 0, station) == FIT_NONE) != (fit_of(other, 0, station) == FIT_NONE);
}

static size_t common_folder_size(const struct sigmf_choice *choice)
{
    size_t size = 0;
    for (size_t at = 0; choice->count > 0 && choice->names[0][at]; at++) {
        for (size_t n = 1; n < choice->count; n++) {
            if (choice->names[n][at] != choice->names[0][at])
                return size;
        }
        size = choice->names[0][at] == '/' ? at + 1 : size;
    }
    return size;
}

void sigmf_choice_narrow(struct sigmf_choice *choice, const char *station)
{
    size_t from = common_folder_size(choice), kept = 0;
    enum fit best = FIT_NONE;
    for (size_t n = 0; n < choice->count; n++) {
        enum fit fit = fit_of(choice->names[n], from, station);
        best = fit > best ? fit : best;
    }
    for (size_t n = 0; n < choice->count; n++) {
        if (fit_of(choice->names[n], from, station) == best)
            choice->names[kept++] = choice->names[n];
        else
            free(choice->names[n]);
    }
    choice->count = kept;
    choice->certain = best == FIT_WHOLE;
}

void sigmf_choice_release(struct sigmf_choice *choice)
{
    for (size_t n = 0; n < choice->count; n++)
        free(choice->names[n]);
    free(choice->names);
    *choice = (struct sigmf_choice){0};
}
