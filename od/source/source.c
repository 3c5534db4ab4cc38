#include "od/source/source.h"

#include <math.h>

#include "core/file/path.h"

struct source *source_open(const char *path, const struct source_request *request,
                           struct error *error)
{
    struct orbit_file file;
    if (!orbit_file_identify(path, &file, error))
        return NULL;
    switch (file.kind) {
    case ORBIT_NONE:
        break;
    case ORBIT_TLE:
    case ORBIT_OMM:
        return source_open_mean(path, file.kind, false, request, error);
    case ORBIT_OPM:
        return source_open_opm(path, request, error);
    case ORBIT_OEM:
    case ORBIT_SP3:
    case ORBIT_INTELSAT:
        return source_open_table(path, file.kind, request, error);
    case ORBIT_CATALOGUE:
        return source_open_catalogue(path, request, error);
    }
    return NULL;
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
    return source_open_mean(path, file.kind, simple, request, error);
}

const char *source_status_name(enum source_status status)
{
    static const char *const names[SOURCE_STATUSES] = {"", "good", "poor", "predicted",
                                                       "propagated"};
    return names[status];
}

struct appraisal source_appraise(struct source *source, struct tai time)
{
    struct appraisal appraisal = {.until = time};
    for (int i = 0; i < 36; i++)
        appraisal.covariance[i / 6][i % 6] = NAN;
    if (source->appraise)
        source->appraise(source, time, &appraisal);
    return appraisal;
}

void source_close(struct source **source)
{
    if (*source)
        (*source)->destroy(*source);
    *source = NULL;
}
