/* The files that list states, OEM and SP3, interpolated. */
#include "od/source/source.h"

#include <stdlib.h>
#include <string.h>

#include "core/base/array.h"
#include "od/format/oem.h"
#include "od/format/sp3.h"

struct table_source {
    struct source source;
    const struct earth *earth;
    struct state_table table;
    char path[];
};

static bool state_at(struct source *source, struct tai time, double eme2000[6], struct error *error)
{
    const struct table_source *self = (struct table_source *)source;
    const struct state_table *table = &self->table;
    const struct state_segment *segment = state_table_find(table, time);
    if (!segment) {
        struct tai to = table->segments[table->segment_count - 1].to;
        return FAIL(error, "%s: no state at %s; it runs from %s to %s%s", self->path,
                    utc_format_short(earth_utc(self->earth, time)).text,
                    utc_format_short(earth_utc(self->earth, table->segments[0].from)).text,
                    utc_format_short(earth_utc(self->earth, to)).text,
                    table->segment_count > 1 ? ", in segments" : "");
    }
    state_table_interpolate(table, segment, time, eme2000);
    struct rotation rotation = axes_rotation(self->earth, segment->axes, time);
    rotation_undo_state(&rotation, eme2000, eme2000);
    return true;
}

static void destroy(struct source *source)
{
    state_table_release(&((struct table_source *)source)->table);
    free(source);
}

static struct source *open_table(const char *path, const struct source_request *request,
                                 bool is_sp3, struct error *error)
{
    size_t path_size = strlen(path) + 1;
    struct table_source *self = array_create(1, sizeof *self + path_size, error);
    if (!self)
        return NULL;
    memcpy(self->path, path, path_size);
    self->earth = request->earth;
    if (is_sp3
            ? !sp3_read(path, request->satellite, self->earth, &self->table, request->notes, error)
            : !oem_read(path, self->earth, &self->table, error)) {
        destroy(&self->source);
        return NULL;
    }
    self->source = (struct source){state_at, destroy, self->table.segments[0].axes == AXES_ITRF};
    return &self->source;
}

struct source *source_open_oem(const char *path, const struct source_request *request,
                               struct error *error)
{
    return open_table(path, request, false, error);
}

struct source *source_open_sp3(const char *path, const struct source_request *request,
                               struct error *error)
{
    return open_table(path, request, true, error);
}
