#include "host/stages/correlate/rows.h"

#include <math.h>
#include <string.h>

#include "core/frame/opening.h"
#include "host/results/tables.h"
#include "host/stages/correlate/decimal.h"

static bool is_first_since_opening(const struct frame *frame)
{
    struct opening opening;
    return frame->header && opening_parse(frame->header, &opening) &&
           opening.since_s == (int64_t)frame->day * UTC_DAY_S + frame->second;
}

void row_side_fill(struct row_side *side, const struct station *station, const struct frame *frame)
{
    struct utc time = {frame->day, frame->second};
    *side = (struct row_side){
        .cell = station->cell,
        .cell_size = strlen(station->cell),
        .delay_m = dated_at(&station->delay_m, time),
        .satellite_count = rint(frame->satellites * 100) / 100,
        .flags = (frame->flags & FRAME_TIME_IN_DOUBT ? TDOA_TIME_IN_DOUBT : 0U) |
                 (frame->flags & FRAME_CLIPPED ? TDOA_CLIPPED : 0U) |
                 (is_first_since_opening(frame) ? TDOA_STATION_REOPENED : 0U),
    };
    struct utc_text text = utc_format(time, 0);
    side->time_size = strlen(text.text);
    memcpy(side->time, text.text, side->time_size);
    int decimals = frame->satellites == floor(frame->satellites) ? 0 : 2;
    side->satellites_size =
        (size_t)(number_put_fixed(side->satellites, frame->satellites, decimals) -
                 side->satellites);
}

static char *put_cell(char *out, const char *text, size_t size)
{
    memcpy(out, text, size);
    out[size] = ',';
    return out + size + 1;
}

/* As put_cell. Copying the whole of a small array is quicker than copying part of it. */
static inline char *put_array(char *out, const char *array, size_t array_size, size_t size)
{
    memcpy(out, array, array_size);
    out[size] = ',';
    return out + size + 1;
}

static inline char *put_number(char *out, struct decimal number, int decimals)
{
    out = decimal_put(out, number, decimals);
    *out = ',';
    return out + 1;
}

double row_tdoa_ps(const struct row_side *station, const struct row_side *reference,
                   double measured_s)
{
    /* Each is rounded by itself, so that tdoa_ns + delay_ns is the same for every delay_m. */
    return rint(measured_s * 1e12) - delay_ps(station->delay_m, reference->delay_m);
}

unsigned row_flags(const struct row_side *station, const struct row_side *reference,
                   const struct correlator_peak *peak)
{
    return station->flags | (reference->flags & ~(unsigned)TDOA_STATION_REOPENED) |
           (reference->flags & TDOA_STATION_REOPENED ? TDOA_REFERENCE_REOPENED : 0U) |
           (peak->flags & PEAK_NEAR_EDGE ? TDOA_NEAR_EDGE : 0U) |
           (peak->flags & PEAK_RIVALLED ? TDOA_RIVALLED : 0U);
}

char *row_put(char *out, const struct row *row)
{
    const struct row_side *station = row->station, *reference = row->reference;
    const struct correlator_peak *peak = row->peak;
    struct decimal tdoa = decimal_of_units(row->tdoa_ps, 3);
    struct decimal q = decimal_of_units(rint(peak->q * 1e3), 3);
    struct decimal rho = decimal_of_units(rint(peak->rho * 1e4), 4);
    struct decimal delay = decimal_of_units(delay_ps(station->delay_m, reference->delay_m), 3);

    out = put_array(out, station->time, sizeof station->time, station->time_size);
    out = put_cell(out, station->cell, station->cell_size);
    out = put_cell(out, reference->cell, reference->cell_size);
    out = put_number(out, tdoa, 3);
    out = put_number(out, q, 3);
    out = put_number(out, rho, 4);
    out = put_number(out, delay, 3);
    out = number_put_integer(out, row_flags(station, reference, peak));
    *out++ = ',';
    out = put_array(out, station->satellites, NUMBER_TEXT_SIZE, station->satellites_size);
    out = put_array(out, reference->satellites, NUMBER_TEXT_SIZE, reference->satellites_size);
    for (size_t i = 0; i < row->more_count; i++)
        out = put_number(out, decimal_of_units(rint(row->more[i] * 1e3), 3), 3);
    out[-1] = '\n';
    return out;
}

char *row_put_numbers(char *out, int64_t time_s, size_t station, size_t reference,
                      const struct row *row)
{
    const double cells[] = {(double)time_s,
                            (double)station,
                            (double)reference,
                            row->tdoa_ps / 1e3,
                            rint(row->peak->q * 1e3) / 1e3,
                            rint(row->peak->rho * 1e4) / 1e4,
                            delay_ps(row->station->delay_m, row->reference->delay_m) / 1e3,
                            row_flags(row->station, row->reference, row->peak),
                            row->station->satellite_count,
                            row->reference->satellite_count};
    out = mempcpy(out, cells, sizeof cells);
    for (size_t i = 0; i < row->more_count; i++) {
        const double cell = isfinite(row->more[i]) ? rint(row->more[i] * 1e3) / 1e3 : NAN;
        out = mempcpy(out, &cell, sizeof cell);
    }
    return out;
}
