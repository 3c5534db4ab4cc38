#include "od/formats/oem.h"

#include <math.h>

#include "od/formats/ccsds_text.h"

enum { DEGREE = 7, COVARIANCE_STEP_S = 3600 };

/* Times are written to the nanosecond, so nothing shorter than this makes a segment. */
static const double least_segment_s = 1e-6;

struct oem_writer {
    FILE *stream;
    const struct ccsds_header *header;
    const struct earth *earth;
    const struct trajectory *trajectory;
    const struct oem_fit *fit;
};

static void write_states(const struct oem_writer *writer, struct utc_span span, double step_s)
{
    double length_s = utc_difference_s(span.to, span.from);
    long steps = length_s > 0 ? lround(fmax(ceil(length_s / step_s), DEGREE)) : 0;
    for (long i = 0; i <= steps; i++) {
        struct utc time =
            i == steps ? span.to : utc_add_s(span.from, length_s * (double)i / (double)steps);
        double state[6];
        trajectory_state_beside(writer->trajectory, earth_tai(writer->earth, time),
                                i > 0 && i == steps ? -1 : 1, state);
        fputs(ccsds_time(time).text, writer->stream);
        for (int k = 0; k < 6; k++) {
            fputc(' ', writer->stream);
            ccsds_write_component(writer->stream, state, k);
        }
        fputc('\n', writer->stream);
    }
}

static void write_covariance(const struct oem_writer *writer, struct utc time, int side)
{
    double matrix[6][6];
    trajectory_covariance(writer->trajectory, earth_tai(writer->earth, time), side,
                          writer->fit->covariance, matrix);
    fprintf(writer->stream, "EPOCH = %s\nCOV_REF_FRAME = EME2000\n", ccsds_time(time).text);
    for (int row = 0; row < 6; row++)
        for (int column = 0; column <= row; column++)
            fprintf(writer->stream, "%.12e%c", matrix[row][column] / 1e6,
                    column < row ? ' ' : '\n');
}

/* At the segment's ends, and at each whole hour between them. */
static void write_covariances(const struct oem_writer *writer, struct utc_span span)
{
    fputs("\nCOVARIANCE_START\n", writer->stream);
    for (struct utc time = span.from; utc_difference_s(span.to, time) > least_segment_s;) {
        write_covariance(writer, time, 1);
        time.second =
            floor((time.second + least_segment_s) / COVARIANCE_STEP_S) * COVARIANCE_STEP_S;
        time = utc_add_s(time, COVARIANCE_STEP_S);
    }
    write_covariance(writer, span.to, -1);
    fputs("COVARIANCE_STOP\n", writer->stream);
}

static void write_segment(const struct oem_writer *writer, struct utc_span span, double step_s)
{
    fputs("META_START\n", writer->stream);
    if (writer->fit && writer->fit->doubt[0])
        ccsds_text_write(writer->stream, "COMMENT Poor orbit: ", writer->fit->doubt);
    ccsds_write_metadata(writer->stream, writer->header);
    fprintf(writer->stream,
            "START_TIME = %s\nSTOP_TIME = %s\n"
            "INTERPOLATION = LAGRANGE\nINTERPOLATION_DEGREE = %d\nMETA_STOP\n\n",
            ccsds_time(span.from).text, ccsds_time(span.to).text, DEGREE);
    write_states(writer, span, step_s);
    if (writer->fit)
        write_covariances(writer, span);
}

/* The first start or end of a burn within `span`, or else the span's end. */
static struct utc segment_end(const struct oem_writer *writer, struct utc_span span)
{
    const struct orbit *orbit = trajectory_orbit(writer->trajectory);
    for (size_t i = 0; i < orbit->burn_count; i++)
        for (int side = -1; side <= 1; side += 2) {
            struct utc edge = earth_utc(writer->earth, burn_edge(&orbit->burns[i], side));
            if (utc_difference_s(edge, span.from) > least_segment_s &&
                utc_difference_s(span.to, edge) > least_segment_s)
                span.to = edge;
        }
    return span.to;
}

void oem_write_fitted(FILE *stream, const struct ccsds_header *header, const struct earth *earth,
                      const struct trajectory *trajectory, struct utc_span span, double step_s,
                      const struct oem_fit *fit)
{
    struct oem_writer writer = {stream, header, earth, trajectory, fit};
    ccsds_write_header(stream, "OEM", header);
    for (;;) {
        struct utc end = segment_end(&writer, span);
        write_segment(&writer, (struct utc_span){span.from, end}, step_s);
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
