#include "host/api/boundary.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "core/base/array.h"

/* A larger tag is one that was never set. */
enum { MOST_SIZE = 4096 };

const char *geotdoa_version(void)
{
    return GEOTDOA_VERSION;
}

static size_t tag_of(const void *theirs)
{
    size_t size = 0;
    memcpy(&size, theirs, sizeof size);
    return size;
}

bool boundary_can_give(const struct layout *layout, const void *theirs, size_t count,
                       struct error *error)
{
    if (count == 0)
        return true;
    if (!theirs)
        return FAIL_USAGE(error, "%s is NULL", layout->name);
    size_t size = tag_of(theirs);
    if (size < layout->first_size || size > MOST_SIZE || size % sizeof size != 0)
        return FAIL_USAGE(error, "%s: size is %zu; set it to the struct's sizeof, which is %zu",
                          layout->name, size, layout->size);
    return count <= PTRDIFF_MAX / MOST_SIZE ||
           FAIL_USAGE(error, "%s: there cannot be %zu", layout->name, count);
}

static bool take_one(const struct layout *layout, const char *theirs, size_t size, void *ours,
                     struct error *error)
{
    if (tag_of(theirs) != size)
        return FAIL_USAGE(error, "size is %zu, but that of the first is %zu", tag_of(theirs), size);
    for (size_t at = layout->size; at < size; at++)
        if (theirs[at] != 0)
            return FAIL_USAGE(error, "byte %zu is set, in a field that version %s does not have",
                              at, GEOTDOA_VERSION);
    memcpy(ours, theirs, size < layout->size ? size : layout->size);
    return true;
}

void *boundary_take(const struct layout *layout, const void *theirs, size_t count,
                    struct error *error)
{
    if (!boundary_can_give(layout, theirs, count, error))
        return NULL;
    char *ours = array_create(count, layout->size, error);
    for (size_t i = 0; ours && i < count; i++) {
        size_t size = tag_of(theirs);
        if (!take_one(layout, (const char *)theirs + i * size, size, ours + i * layout->size,
                      error)) {
            error_prefix(error, "%s[%zu]", layout->name, i);
            free(ours);
            return NULL;
        }
    }
    return ours;
}

void boundary_give(const struct layout *layout, const void *ours, void *theirs, size_t index)
{
    size_t size = tag_of(theirs);
    char *place = (char *)theirs + index * size;
    memset(place, 0, size);
    memcpy(place, ours, size < layout->size ? size : layout->size);
    memcpy(place, &size, sizeof size);
}

bool boundary_within(const char *name, double value, double least, double most, struct error *error)
{
    return (value >= least && value <= most) ||
           FAIL_USAGE(error, "%s is %.12g; it must be from %.12g to %.12g", name, value, least,
                      most);
}

enum geotdoa_status boundary_status(bool done, const struct error *error,
                                    struct geotdoa_error *theirs)
{
    if (theirs && theirs->size >= SIZE_THROUGH(struct geotdoa_error, text))
        snprintf(theirs->text, sizeof theirs->text, "%s", done ? "" : error->text);
    if (done)
        return GEOTDOA_OK;
    return error->kind == ERROR_USAGE ? GEOTDOA_BAD_ARGUMENT : GEOTDOA_FAILED;
}
