#include "od/format/oem.h"

#include <math.h>

enum { DEGREE = 7 };

void oem_write(FILE *stream, const struct ccsds_header *header, const struct earth *earth,
               const struct trajectory *trajectory, struct utc_span span, double step_s)
{
    ccsds_write_header(stream, "OEM", header);
    fputs("META_START\n", stream);
    ccsds_write_metadata(stream, header);
    fprintf(stream, "START_TIME = %s\nSTOP_TIME = %s\n", ccsds_time(span.from).text,
            ccsds_time(span.to).text);
    fprintf(stream, "INTERPOLATION = LAGRANGE\nINTERPOLATION_DEGREE = %d\nMETA_STOP\n\n", DEGREE);

    double length_s = utc_difference_s(span.to, span.from);
    long steps = length_s > 0 ? lround(fmax(ceil(length_s / step_s), DEGREE)) : 0;
    for (long i = 0; i <= steps; i++) {
        struct utc time =
            i == steps ? span.to : utc_add_s(span.from, length_s * (double)i / (double)steps);
        double state[6];
        trajectory_state(trajectory, earth_tai(earth, time), state);
        fputs(ccsds_time(time).text, stream);
        for (int k = 0; k < 6; k++) {
            fputc(' ', stream);
            ccsds_write_component(stream, state, k);
        }
        fputc('\n', stream);
    }
}
