#include "od/formats/oem.h"

#include <math.h>

#include "od/formats/ccsds_text.h"

enum { DEGREE = 7, COVARIANCE_STEP_S = 3600 };

static bool write_states(FILE *stream, const struct oem_segment *segment, struct error *error)
{
    struct utc_span span = segment->span;
    double length_s = utc_difference_s(span.to, span.from);
    long steps = length_s > 0 ? lround(fmax(ceil(length_s / segment->step_s), DEGREE)) : 0;
    for (long i = 0; i <= steps; i++) {
        struct utc time =
            i == steps ? span.to : utc_add_s(span.from, length_s * (double)i / (double)steps);
        double state[6];
        if (!segment->sample(segment->context, time, i > 0 && i == steps ? -1 : 1, state, NULL,
                             error))
            return false;
        fputs(ccsds_time(time).text, stream);
        for (int k = 0; k < 6; k++) {
            fputc(' ', stream);
            ccsds_write_component(stream, state, k);
        }
        fputc('\n', stream);
    }
    return true;
}

static bool write_covariances(FILE *stream, const char *frame, const struct oem_segment *segment,
                              struct error *error)
{
    fputs("\nCOVARIANCE_START\n", stream);
    bool last = false;
    for (struct utc time = segment->span.from; !last;) {
        last = utc_difference_s(segment->span.to, time) <= OEM_LEAST_SEGMENT_S;
        time = last ? segment->span.to : time;
        double state[6], matrix[6][6];
        if (!segment->sample(segment->context, time, last ? -1 : 1, state, matrix, error))
            return false;
        fprintf(stream, "EPOCH = %s\nCOV_REF_FRAME = %s\n", ccsds_time(time).text, frame);
        for (int row = 0; row < 6; row++)
            for (int column = 0; column <= row; column++)
                fprintf(stream, "%.12e%c", matrix[row][column] / 1e6, column < row ? ' ' : '\n');
        time.second =
            floor((time.second + OEM_LEAST_SEGMENT_S) / COVARIANCE_STEP_S) * COVARIANCE_STEP_S;
        time = utc_add_s(time, COVARIANCE_STEP_S);
    }
    fputs("COVARIANCE_STOP\n", stream);
    return true;
}

bool oem_write_segment(FILE *stream, const struct ccsds_header *header,
                       const struct oem_segment *segment, struct error *error)
{
    fputs("META_START\n", stream);
    if (segment->comment)
        ccsds_text_write(stream, segment->comment, segment->comment_text);
    ccsds_write_metadata(stream, header);
    fprintf(stream,
            "START_TIME = %s\nSTOP_TIME = %s\n"
            "INTERPOLATION = LAGRANGE\nINTERPOLATION_DEGREE = %d\nMETA_STOP\n\n",
            ccsds_time(segment->span.from).text, ccsds_time(segment->span.to).text, DEGREE);
    return write_states(stream, segment, error) &&
           (!segment->with_covariance ||
            write_covariances(stream, header->frame ? header->frame : "EME2000", segment, error));
}

struct oem_writer {
    const struct earth *earth;
    const struct trajectory *trajectory;
    const struct oem_fit *fit;
    struct tai from;
};

static bool sample_trajectory(void *context, struct utc utc, int side, double state[6],
                              double covariance[6][6], struct error *error)
{
    (void)error;
    const struct oem_writer *writer = context;
    struct tai time = earth_tai(writer->earth, utc);
    trajectory_state_beside(writer->trajectory, time, side, state);
    if (covariance)
        trajectory_covariance(writer->trajectory, time, side, writer->fit->covariance, covariance);
    if (covariance && writer->fit->habits)
        habits_add_covariance(writer->fit->habits, time, state, covariance);
    if (covariance)
        unseen_widen(&writer->fit->unseen, writer->trajectory, writer->from, time, side,
                     covariance);
    return true;
}

/* The first start or end of a burn within `span`, or else the span's end. */
static struct utc segment_end(const struct oem_writer *writer, struct utc_span span)
{
    const struct orbit *orbit = trajectory_orbit(writer->trajectory);
    for (size_t i = 0; i < orbit->burn_count; i++)
        for (int side = -1; side <= 1; side += 2) {
            struct utc edge = earth_utc(writer->earth, burn_edge(&orbit->burns[i], side));
            if (utc_difference_s(edge, span.from) > OEM_LEAST_SEGMENT_S &&
                utc_difference_s(span.to, edge) > OEM_LEAST_SEGMENT_S)
                span.to = edge;
        }
    return span.to;
}

void oem_write_fitted(FILE *stream, const struct ccsds_header *header, const struct earth *earth,
                      const struct trajectory *trajectory, struct utc_span span, double step_s,
                      const struct oem_fit *fit)
{
    struct oem_writer writer = {earth, trajectory, fit, earth_tai(earth, span.from)};
    struct oem_segment segment = {.step_s = step_s,
                                  .with_covariance = fit != NULL,
                                  .comment = fit && fit->doubt[0] ? OEM_POOR : NULL,
                                  .comment_text = fit ? fit->doubt : "",
                                  .sample = sample_trajectory,
                                  .context = &writer};
    struct error none;
    ccsds_write_header(stream, "OEM", header);
    for (;;) {
        struct utc end = segment_end(&writer, span);
        segment.span = (struct utc_span){span.from, end};
        oem_write_segment(stream, header, &segment, &none);
        if (utc_compare(end, span.to) == 0)
            return;
        fputc('\n', stream);
        span.from = end;
    }
}

void oem_write(FILE *stream, const struct ccsds_header *header, const struct earth *earth,
               const struct trajectory *trajectory, struct utc_span span, double step_s)
{
    oem_write_fitted(stream, header, earth, trajectory, span, step_s, NULL);
}
