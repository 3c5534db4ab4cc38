#include "od/source/source.h"

#include "core/file/path.h"

static struct source *open_kind(const char *path, enum orbit_kind kind,
                                const struct source_request *request, struct error *error)
{
    switch (kind) {
    case ORBIT_NONE:
        break;
    case ORBIT_TLE:
        return source_open_tle(path, request, error);
    case ORBIT_OMM:
        return source_open_omm(path, request, error);
    case ORBIT_OPM:
        return source_open_opm(path, request, error);
    case ORBIT_OEM:
    case ORBIT_SP3:
    case ORBIT_INTELSAT:
        return source_open_table(path, kind, request, error);
    case ORBIT_CATALOGUE:
        return source_open_catalogue(path, request, error);
    }
    return NULL;
}

struct source *source_open(const char *path, const struct source_request *request,
                           struct error *error)
{
    struct orbit_file file;
    return orbit_file_identify(path, &file, error) ? open_kind(path, file.kind, request, error)
                                                   : NULL;
}

struct source *source_open_elements(const char *path, const struct source_request *request,
                                    bool simple, struct error *error)
{
    struct orbit_file file = {0};
    if (!path_is_folder(path) &&
        (!orbit_file_identify(path, &file, error) || file.kind == ORBIT_NONE))
        return NULL;
    if (file.kind != ORBIT_TLE && file.kind != ORBIT_OMM) {
        error_set(error, ERROR_USAGE, "%s is not a TLE or an OMM, which --model %s needs", path,
                  simple ? "simple" : "sgp4");
        return NULL;
    }
    struct source *source = open_kind(path, file.kind, request, error);
    if (source && simple)
        source_simplify(source);
    return source;
}

void source_close(struct source **source)
{
    if (*source)
        (*source)->destroy(*source);
    *source = NULL;
}
