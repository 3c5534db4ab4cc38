/* The files that list states, interpolated. */
#include "od/source/source.h"

#include <stdlib.h>
#include <string.h>

#include "core/base/array.h"
#include "od/formats/state_file.h"
#include "od/motion/interpolation.h"

struct table_source {
    struct source source;
    struct interpolation *interpolation;
    struct timed_covariance *covariances;
    size_t covariance_count;
    char path[];
};

static bool state_at(struct source *source, struct tai time, double eme2000[6], struct error *error)
{
    return interpolation_state(((struct table_source *)source)->interpolation, time, eme2000,
                               error);
}

static void appraise(struct source *source, struct tai time, struct appraisal *appraisal)
{
    struct table_source *self = (struct table_source *)source;
    const struct state_segment *segment = interpolation_segment(self->interpolation, time);
    appraisal->until = segment->to;
    struct timed_state at = {.time = time};
    struct error unused;
    if (self->covariance_count > 0 && state_at(source, time, at.state, &unused))
        covariance_at(self->covariances, self->covariance_count, segment->first, &at,
                      appraisal->covariance);
}

static void destroy(struct source *source)
{
    free(((struct table_source *)source)->covariances);
    interpolation_destroy(&((struct table_source *)source)->interpolation);
    free(source);
}

struct source *source_open_table(const char *path, enum orbit_kind kind,
                                 const struct source_request *request, struct error *error)
{
    size_t path_size = strlen(path) + 1;
    struct table_source *self = array_create(1, sizeof *self + path_size, error);
    struct state_file file = {.path = path,
                              .satellite = request->satellite,
                              .earth = request->earth,
                              .notes = request->notes,
                              .with_covariance = request->with_covariance};
    if (self && state_file_reader_of(kind)(&file, error)) {
        memcpy(self->path, path, path_size);
        self->source = (struct source){state_at,
                                       destroy,
                                       file.table.segments->axes == AXES_ITRF,
                                       file.identity,
                                       file.table.segments->from,
                                       file.table.segments[file.table.segment_count - 1].to,
                                       appraise};
        self->covariances = file.covariances;
        self->covariance_count = file.covariance_count;
        self->interpolation =
            interpolation_create(&file.table, self->path, request->earth, request->notes, error);
    }
    state_table_release(&file.table);
    if (self && self->interpolation)
        return &self->source;
    free(file.covariances);
    free(self);
    return NULL;
}

struct source *source_open_oem(const char *path, const struct source_request *request,
                               struct error *error)
{
    return source_open_table(path, ORBIT_OEM, request, error);
}
