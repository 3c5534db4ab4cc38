/* The days' orbits, and the prediction, as one CCSDS OEM. */
#include "host/tools/export/export.h"

#include <math.h>
#include <string.h>

#include "host/stages/orbit/fitted_orbit.h"
#include "host/stages/orbit/preflight.h"
#include "host/stages/orbit/results_source.h"
#include "od/earth/sky.h"
#include "od/formats/oem.h"
#include "od/motion/free_flight.h"

struct history {
    struct source *source;
    struct sky_window sky;
    enum axes axes;
};

static bool sample(void *context, struct utc utc, int side, double state[6],
                   double covariance[6][6], struct error *error)
{
    /* Far enough back to be in the segment that ends here, and less than a millimetre. */
    static const double before_s = 1e-8;
    struct history *history = context;
    struct tai time = tai_add_s(earth_tai(history->sky.earth, utc), side < 0 ? -before_s : 0);
    struct rotation rotation;
    if (!history->source->state(history->source, time, state, error) ||
        !sky_window_rotation(&history->sky, history->axes, time, &rotation, error))
        return false;
    rotation_apply_state(&rotation, state, state);
    if (!covariance)
        return true;
    struct appraisal appraisal = source_appraise(history->source, time);
    memcpy(covariance, appraisal.covariance, sizeof appraisal.covariance);
    covariance_turn(rotation_apply_state, &rotation, covariance);
    return !isnan(covariance[0][0]) ||
           FAIL(error, "the orbit has no covariance at %s; fit it again",
                utc_format_short(utc).text);
}

static bool write_segments(const struct job *job, struct history *history,
                           const struct ccsds_header *header, FILE *stream, struct error *error)
{
    static const char *const comments[SOURCE_STATUSES] = {[SOURCE_POOR] = OEM_POOR
                                                          "see the warnings of its fit",
                                                          [SOURCE_PREDICTED] = "COMMENT Predicted"};
    struct oem_segment segment = {.span.to = header->span.from,
                                  .step_s = ORBIT_OEM_STEP_S,
                                  .with_covariance = true,
                                  .comment_text = "",
                                  .sample = sample,
                                  .context = history};
    double state[6], left_out_s = 0;
    size_t written = 0;
    while (utc_difference_s(header->span.to, segment.span.to) > OEM_LEAST_SEGMENT_S) {
        struct utc from = segment.span.to;
        struct tai time = earth_tai(header->earth, from);
        if (!history->source->state(history->source, time, state, error))
            return false;
        struct appraisal appraisal = source_appraise(history->source, time);
        bool ended = tai_difference_s(appraisal.until, time) < OEM_LEAST_SEGMENT_S;
        struct utc to = ended ? utc_add_s(from, 1) : earth_utc(header->earth, appraisal.until);
        segment.span =
            (struct utc_span){from, utc_compare(to, header->span.to) < 0 ? to : header->span.to};
        if (ended || appraisal.status == SOURCE_PROPAGATED) {
            left_out_s += utc_difference_s(segment.span.to, from);
            continue;
        }
        if (written++ == 0)
            ccsds_write_header(stream, "OEM", header);
        else
            fputc('\n', stream);
        /* A low orbit needs more states, for a reader's polynomial. */
        segment.step_s = fmin(ORBIT_OEM_STEP_S, ceil(0.07 / free_flight_rate_rad_s(state)));
        segment.comment = comments[appraisal.status];
        if (!oem_write_segment(stream, header, &segment, error))
            return false;
    }
    if (written > 0 && left_out_s > 0)
        note(job->notes, NOTE_WARNING, "export: left out %.1f hours that have no orbit",
             left_out_s / 3600);
    return written > 0 || FAIL(error, "%s has no orbit in that span", job->out_dir);
}

bool export_oem(const struct job *job, const struct export_options *options, FILE *stream,
                struct error *error)
{
    static const char *const frames[] = {
        [AXES_EME2000] = "EME2000", [AXES_ITRF] = "ITRF2014", [AXES_TEME] = "TEME"};
    const struct satellite_settings *satellite = &job->network->satellite;
    struct earth *earth = preflight_earth(job->network, error);
    struct ccsds_header header = {satellite->name, satellite->object_id, .earth = earth,
                                  .frame = frames[options->axes]};
    struct history history = {.sky.earth = earth, .axes = options->axes};
    struct results_reach reach;
    if (earth && results_source_reach(job->out_dir, earth, job->span, &reach, error)) {
        header.span = reach.span;
        header.created = reach.last_measured;
        struct source_request request = {.earth = earth,
                                         .from = earth_tai(earth, reach.span.from),
                                         .to = earth_tai(earth, reach.span.to),
                                         .with_covariance = true};
        history.source = results_source_open(job->out_dir, &request, HOLD_EARTH_FIXED, error);
    }
    bool ok = history.source && write_segments(job, &history, &header, stream, error);
    source_close(&history.source);
    sky_destroy(&history.sky.sky);
    earth_destroy(&earth);
    return ok;
}
