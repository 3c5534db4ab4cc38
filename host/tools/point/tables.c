#include "host/tools/point/tables.h"

#include <math.h>

#include "host/results/cells.h"

static void print_azimuth(FILE *stream, double azimuth_deg, int decimals)
{
    cells_write_number(stream, fmod(number_as_printed(azimuth_deg, decimals), 360), decimals);
}

void point_print_look(FILE *stream, const struct look *look)
{
    fputs(utc_format_short(look->time).text, stream);
    print_azimuth(stream, look->azimuth_deg, 5);
    cells_write_number(stream, look->elevation_deg, 5);
    cells_write_number(stream, look->range_m, 3);
    cells_write_number(stream, look->range_rate_m_s, 4);
    fputc('\n', stream);
}

bool point_print_looks(FILE *stream, struct observer *observer, const struct time_steps *times,
                       double mask_deg, struct error *error)
{
    for (int64_t row = 0; row <= times->last_row && !ferror(stream); row++) {
        struct look look;
        if (!observer_look(observer, time_steps_time(times, row), &look, error))
            return false;
        if (row == 0)
            fputs(POINT_HEADER, stream);
        if (look.elevation_deg >= mask_deg)
            point_print_look(stream, &look);
    }
    return true;
}

static void print_event(FILE *stream, const struct look *look, bool happens)
{
    fputs(happens ? utc_format(look->time, 1).text : "", stream);
    if (happens)
        print_azimuth(stream, look->azimuth_deg, 2);
    else
        fputc(',', stream);
}

void point_print_passes(FILE *stream, const struct passes *passes)
{
    fputs("rise,rise_azimuth_deg,top,top_azimuth_deg,top_elevation_deg,set,set_azimuth_deg\n",
          stream);
    for (size_t i = 0; i < passes->count; i++) {
        const struct pass *pass = &passes->all[i];
        print_event(stream, &pass->rise, pass->rises);
        fputc(',', stream);
        print_event(stream, &pass->top, true);
        cells_write_number(stream, pass->top.elevation_deg, 2);
        fputc(',', stream);
        print_event(stream, &pass->set, pass->sets);
        fputc('\n', stream);
    }
}
