#include "host/simulate/member.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#define INSTRUMENT "SIMULATED"

enum { HEADER_ROOM = 1024, GPS_SATELLITES = 8, LARGEST_VALUE = 999 };

static const double STEP = 0.1;

size_t member_room(size_t count)
{
    return HEADER_ROOM + count * sizeof "-128 -128\r\n";
}

static char *put_first_line(char *out, const struct member_header *header)
{
    return out + snprintf(out, HEADER_ROOM / 2, INSTRUMENT "_%.6f_%.6f_%.1f_%d_SV_PPS_%.15g\r\n",
                          header->place.latitude_deg, header->place.longitude_deg,
                          header->place.height_m, GPS_SATELLITES, header->pps_offset_us);
}

/* Up to three digits. The values are random, so a branch would be mispredicted half the time. */
static inline char *put_value(char *out, int value)
{
    unsigned size = (unsigned)abs(value);
    *out = '-';
    out += value < 0;
    *out = (char)('0' + size / 100);
    out += size >= 100;
    *out = (char)('0' + size / 10 % 10);
    out += size >= 10;
    *out = (char)('0' + size % 10);
    return out + 1;
}

static inline char *end_line(char *out)
{
    out[0] = '\r';
    out[1] = '\n';
    return out + 2;
}

char *member_put_raw(char *out, const struct member_header *header, const int8_t *iq)
{
    out = put_first_line(out, header);
    out += snprintf(out, HEADER_ROOM / 2, INSTRUMENT "\r\n%zu 0 0 0 %.1f\r\n%zu\r\n", header->count,
                    header->nominal_rate_hz, header->count);
    for (size_t n = 0, count = header->count; n < count; n++) {
        out = put_value(out, iq[2 * n]);
        *out++ = ' ';
        out = end_line(put_value(out, iq[2 * n + 1]));
    }
    return out;
}

char *member_put_detected(char *out, const struct member_header *header, const int8_t *iq,
                          float *scratch)
{
    /* A sin(phase step) is the new sample's part at right angles to the one before. */
    size_t count = header->count;
    double sum = 0;
    double squares = 0;
    for (size_t n = 1; n < count; n++, iq += 2) {
        int power = iq[0] * iq[0] + iq[1] * iq[1];
        int cross = iq[0] * iq[3] - iq[1] * iq[2];
        scratch[n] = power ? (float)cross / sqrtf((float)power) : (float)iq[3];
        sum += scratch[n];
        squares += (double)scratch[n] * scratch[n];
    }
    double mean = sum / (double)(count - 1);
    double sd = sqrt((squares - sum * mean) / (double)(count - 2));
    double scale = sd > 0 ? 1 / (sd * STEP) : 0;

    out = put_first_line(out, header);
    out += snprintf(out, HEADER_ROOM / 2, "%zu %.1f %.6f %.6f %.3f\r\n0\r\n", count,
                    header->nominal_rate_hz, mean, sd, STEP);
    for (size_t n = 1; n < count; n++) {
        /* floor(x + 0.5): the shift makes truncation round down. */
        int value = (int)((scratch[n] - mean) * scale + 65536.5) - 65536;
        value = value > LARGEST_VALUE ? LARGEST_VALUE : value;
        out = end_line(put_value(out, value < -LARGEST_VALUE ? -LARGEST_VALUE : value));
    }
    return out;
}
