#include "host/stages/orbit/clocks_file.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "core/base/array.h"
#include "core/file/path.h"
#include "core/table/table_reader.h"

/* A place is a cell's, a station's, a satellite's, or that of a satellite's day. */
enum column { KIND, PLACE, VALUE, WEIGHT, NOISE, SECOND, SATELLITES, COLUMNS };
static const char *const columns[COLUMNS] = {"kind",  "place",  "value", "weight",
                                             "noise", "second", "count"};

struct common_clocks *common_clocks_create(const struct orbit_setup *setup, int32_t day,
                                           struct error *error)
{
    struct common_clocks *common = array_create(1, sizeof *common, error);
    for (size_t s = 0; common && s < LIMIT_STATIONS; s++)
        common->biases.values_ns[s] = NAN;
    /* No window has more than three days after its midnight. */
    struct tai from = earth_tai(setup->earth, (struct utc){day + 3 - WINDOW_DAYS_MAX, 0});
    if (common && !clock_grid_create(&common->clocks, from, setup->network->orbit.clock_tau_s,
                                     setup->network->station_count, error))
        common_clocks_destroy(&common);
    return common;
}

void common_clocks_destroy(struct common_clocks **common)
{
    if (*common)
        clock_grid_release(&(*common)->clocks);
    free(*common);
    *common = NULL;
}

static void write_value(FILE *stream, const char *kind, size_t place, double value)
{
    if (isfinite(value))
        fprintf(stream, "%s,%zu,%.5f,0,0,0,0\n", kind, place, value);
}

void common_clocks_write(FILE *stream, const struct common_clocks *common)
{
    const struct clock_grid *clocks = &common->clocks;
    for (size_t k = 0; k < COLUMNS; k++)
        fprintf(stream, "%s%c", columns[k], k + 1 < COLUMNS ? ',' : '\n');
    write_value(stream, "transponder", 0, common->biases.transponder_sigma_ns);
    for (size_t k = 0; k < 2; k++)
        write_value(stream, "known", k, common->known_sigmas_m[k]);
    for (size_t s = 0; s < clocks->station_count; s++)
        write_value(stream, "bias", s, common->biases.values_ns[s]);
    for (size_t i = 0; i < LIMIT_SATELLITES; i++) {
        if (common->longitude_sigmas_ns[i] > 0)
            write_value(stream, "longitude", i, common->longitude_sigmas_ns[i]);
        if (common->leads[i])
            write_value(stream, "leader", i, 0);
        for (size_t d = 0; d < WINDOW_DAYS_MAX; d++)
            if (common->wanders_ns[i][d] > 0)
                write_value(stream, "wander", i * WINDOW_DAYS_MAX + d, common->wanders_ns[i][d]);
    }
    for (size_t k = 0; k < clocks->span_count * clocks->station_count; k++) {
        const struct clock_cell *cell = &clocks->cells[k];
        if (cell->weight > 0)
            fprintf(stream, "cell,%zu,%.4f,%.5g,%.5g,%.0f,%zu\n", k, cell->value_ns, cell->weight,
                    cell->noise_ns2, cell->time_s, cell->satellites);
    }
}

static bool take_row(struct common_clocks *common, const char *kind, const double x[COLUMNS])
{
    struct clock_grid *clocks = &common->clocks;
    if (!(x[PLACE] >= 0 && x[PLACE] < 1e9))
        return false;
    size_t place = (size_t)x[PLACE];
    if (strcmp(kind, "cell") == 0 && place < clocks->span_count * clocks->station_count &&
        x[WEIGHT] > 0 && x[SATELLITES] >= 1 && x[SATELLITES] <= LIMIT_SATELLITES)
        clocks->cells[place] = (struct clock_cell){x[VALUE], x[WEIGHT], x[NOISE], x[SECOND],
                                                   .satellites = (size_t)x[SATELLITES]};
    else if (strcmp(kind, "bias") == 0 && place < clocks->station_count)
        common->biases.values_ns[place] = x[VALUE];
    else if (strcmp(kind, "longitude") == 0 && place < LIMIT_SATELLITES)
        common->longitude_sigmas_ns[place] = x[VALUE];
    else if (strcmp(kind, "leader") == 0 && place < LIMIT_SATELLITES)
        common->leads[place] = true;
    else if (strcmp(kind, "wander") == 0 && place / WINDOW_DAYS_MAX < LIMIT_SATELLITES)
        common->wanders_ns[place / WINDOW_DAYS_MAX][place % WINDOW_DAYS_MAX] = x[VALUE];
    else if (strcmp(kind, "transponder") == 0)
        common->biases.transponder_sigma_ns = x[VALUE];
    else if (strcmp(kind, "known") == 0 && place < 2)
        common->known_sigmas_m[place] = x[VALUE];
    else
        return false;
    return true;
}

bool common_clocks_read(const char *path, struct common_clocks *common, struct error *error)
{
    if (path_is_missing(path))
        return true;
    struct table_reader *reader = table_reader_open(path, columns, COLUMNS, COLUMNS, error);
    bool ok = reader != NULL;
    for (enum read_result result; ok && (result = table_reader_next(reader, error)) != READ_END;) {
        double numbers[COLUMNS] = {0};
        ok = result == READ_OK;
        for (size_t k = PLACE; ok && k < COLUMNS; k++)
            ok = table_number(reader, k, &numbers[k], error);
        if (ok && !(ok = take_row(common, table_text(reader, KIND), numbers)))
            table_blame(reader, error, "not a row of a table of clocks");
    }
    table_reader_close(&reader);
    return ok;
}
