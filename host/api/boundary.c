#include "host/api/boundary.h"

#include <stdio.h>

const char *geotdoa_version(void)
{
    return GEOTDOA_VERSION;
}

bool boundary_check(const char *name, const void *structs, size_t size, size_t count, size_t tagged,
                    struct error *error)
{
    if (count == 0)
        return true;
    if (!structs)
        return FAIL_USAGE(error, "%s is NULL", name);
    if (count > PTRDIFF_MAX / size)
        return FAIL_USAGE(error, "%s: there cannot be %zu", name, count);
    for (size_t i = 0; i < tagged; i++) {
        const size_t *tag = (const void *)((const char *)structs + i * size);
        if (*tag == size)
            continue;
        error_set(error, ERROR_USAGE, "size is %zu; set it to the struct's sizeof, which is %zu",
                  *tag, size);
        return i == 0 ? FAIL_AT(error, "%s", name) : FAIL_AT(error, "%s[%zu]", name, i);
    }
    return true;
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
    if (theirs && theirs->size >= sizeof *theirs)
        snprintf(theirs->text, sizeof theirs->text, "%s", done ? "" : error->text);
    if (done)
        return GEOTDOA_OK;
    return error->kind == ERROR_USAGE ? GEOTDOA_BAD_ARGUMENT : GEOTDOA_FAILED;
}
