#include "host/stages/orbit/biases_table.h"

#include <math.h>

#include "host/results/cells.h"

static void write_row(FILE *stream, struct utc time, const char *station, const char *reference,
                      struct station_offset offset, const char *kind)
{
    fprintf(stream, "%s,%s,%s", utc_format_short(time).text, station, reference);
    cells_write_number(stream, offset.value_ns, 3);
    cells_write_number(stream, offset.sigma_ns, 3);
    fprintf(stream, ",%s\n", kind);
}

void biases_table_write(FILE *stream, const struct orbit_setup *setup, const struct tdoa_fit *fit,
                        struct utc from)
{
    const struct station *stations = setup->network->stations;
    fputs(BIASES_HEADER "\n", stream);
    for (size_t s = 0; s < setup->network->station_count; s++)
        if (s != fit->reference && !isnan(fit->biases[s].value_ns))
            write_row(stream, from, stations[s].cell, stations[fit->reference].cell, fit->biases[s],
                      "bias");
    for (const struct fitted_step *step = fit->steps; step < fit->steps + fit->step_count; step++)
        write_row(stream, earth_utc(setup->earth, step->time), stations[step->station].cell, "",
                  step->size, "step");
}
