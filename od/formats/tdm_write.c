#include "od/formats/tdm.h"

#include <math.h>

#include "od/formats/tdm_band.h"

void tdm_write_segment(FILE *stream, const struct tdm_segment *segment, double interval_s,
                       double frequency_hz)
{
    struct utc_text start = ccsds_time(segment->points[0].time);
    fprintf(stream, "META_START\nTIME_SYSTEM = UTC\nSTART_TIME = %s\nSTOP_TIME = %s\n", start.text,
            ccsds_time(segment->points[segment->count - 1].time).text);
    ccsds_write_text(stream, "PARTICIPANT_1", segment->satellite);
    ccsds_write_text(stream, "PARTICIPANT_2", segment->reference);
    ccsds_write_text(stream, "PARTICIPANT_3", segment->station);
    fprintf(
        stream,
        "MODE = SINGLE_DIFF\nPATH_1 = 1,2\nPATH_2 = 1,3\nTRANSMIT_BAND = %s\nRECEIVE_BAND = %s\n"
        "TIMETAG_REF = RECEIVE\n",
        tdm_band_name(frequency_hz), tdm_band_name(frequency_hz));
    if (!isnan(interval_s))
        fprintf(stream, "INTEGRATION_INTERVAL = %.1f\nINTEGRATION_REF = MIDDLE\n", interval_s);
    fputs("RANGE_MODE = ONE_WAY\nRANGE_MODULUS = 0.0\nMETA_STOP\nDATA_START\n", stream);
    if (!isnan(segment->sigma_ns))
        fprintf(stream, TDM_SIGMA_COMMENT "%.6g\n", segment->sigma_ns);
    if (!isnan(frequency_hz))
        fprintf(stream, "TRANSMIT_FREQ_1 = %s %.1f\n", start.text, frequency_hz);
    for (size_t i = 0; i < segment->count; i++) {
        const struct tdm_point *point = &segment->points[i];
        /* Adding 0 makes -0, which the standard bars, into 0. */
        fprintf(stream, "DOR = %s %.13e\n", ccsds_time(point->time).text,
                point->tdoa_ns / 1e9 + 0.0);
    }
    fputs("DATA_STOP\n\n", stream);
}
