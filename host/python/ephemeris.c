#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "core/base/array.h"
#include "host/python/python.h"
#include "host/stages/orbit/results_source.h"
#include "od/earth/sky.h"

static struct utc utc_of(int64_t unix_ns)
{
    const int64_t day_ns = UTC_DAY_S * INT64_C(1000000000);
    return (struct utc){(int32_t)(unix_ns / day_ns), (double)(unix_ns % day_ns) / 1e9};
}

static bool state_at(struct source *source, struct sky_window *sky, enum axes axes, struct tai time,
                     struct python_state *out, struct error *error)
{
    double eme2000[6];
    struct rotation rotation;
    if (!source->state(source, time, eme2000, error) ||
        !sky_window_rotation(sky, axes, time, &rotation, error))
        return false;
    struct appraisal appraisal = source_appraise(source, time);
    snprintf(out->status, sizeof out->status, "%s", source_status_name(appraisal.status));
    rotation_apply_state(&rotation, eme2000, out->state);
    memcpy(out->covariance, appraisal.covariance, sizeof out->covariance);
    covariance_turn(rotation_apply_state, &rotation, out->covariance);
    struct rotation rtn = axes_rtn(eme2000);
    covariance_turn(rotation_apply_state, &rtn, appraisal.covariance);
    for (size_t k = 0; k < 3; k++)
        out->sigma_rtn_m[k] = sqrt(appraisal.covariance[k][k]);
    return true;
}

int geotdoa_python_ephemeris(struct python_caller *caller, const char *orbit, const char *eop,
                             const char *satellite, size_t axes, const int64_t unix_ns[],
                             size_t count)
{
    struct error error;
    struct earth *earth = earth_create(eop, &error);
    if (!earth)
        return python_finish(caller, false, &error);
    const struct notes notes = python_notes(caller);
    const struct utc_span span = {utc_of(unix_ns[0]), utc_of(unix_ns[count - 1])};
    const struct source_request request = {.earth = earth,
                                           .from = earth_tai(earth, span.from),
                                           .to = earth_tai(earth, span.to),
                                           .notes = &notes,
                                           .satellite = satellite,
                                           .with_covariance = true};
    const bool earth_fixed = axes == AXES_ITRF;
    struct source *source =
        results_source_open(orbit, &request, results_source_hold(earth, earth_fixed), &error);
    if (source && source->earth_fixed != earth_fixed)
        earth_warn_uncovered(earth, span, "the argument eop", &notes);
    struct python_state *states = source ? array_create(count, sizeof *states, &error) : NULL;
    struct sky_window sky = {.earth = earth};
    bool done = states != NULL;
    for (size_t i = 0; done && i < count; i++)
        done = (!caller->stop || FAIL(&error, "interrupted")) &&
               state_at(source, &sky, (enum axes)axes, earth_tai(earth, utc_of(unix_ns[i])),
                        &states[i], &error);
    if (done)
        caller->give(PYTHON_DATA, states, count * sizeof *states);
    free(states);
    sky_destroy(&sky.sky);
    source_close(&source);
    earth_destroy(&earth);
    return python_finish(caller, done, &error);
}
