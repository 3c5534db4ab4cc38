#include "host/results/approach_rows.h"

#include <math.h>
#include <string.h>

#include "core/base/array.h"
#include "core/file/path.h"
#include "host/results/dated_rows.h"

/* The first is where operators usually make a burn. Wide errors thin any probability out, so a near
 * miss that they cannot tell from a hit counts too. */
static const double RISKY_PROBABILITY = 1e-4, NEAR_MISS_M = 1000, NEAR_MISS_SIGMAS = 3;

struct reading {
    struct utc_span span;
    bool only_predicted;
    struct approach_rows *rows;
};

static bool take(void *context, const struct dated_row *row, struct error *error)
{
    const struct reading *reading = context;
    struct approach_rows *rows = reading->rows;
    const double *at = row->numbers;
    if (!utc_span_holds(reading->span, row->time) || (reading->only_predicted && at[4] != 1))
        return true;
    if (!ARRAY_RESERVE(rows->all, rows->capacity, rows->count + 1, error))
        return false;
    struct approach_row *own = &rows->all[rows->count++];
    *own = (struct approach_row){row->time, "",    "",    at[0],
                                 at[1],     at[2], at[3], .predicted = at[4] == 1};
    own->poor = strcmp(table_text(row->table, 8), "poor") == 0;
    own->risky = own->probability >= RISKY_PROBABILITY ||
                 own->distance_m <
                     (own->poor ? NEAR_MISS_M : fmin(NEAR_MISS_M, NEAR_MISS_SIGMAS * own->sigma_m));
    snprintf(own->satellite, sizeof own->satellite, "%s", table_text(row->table, 6));
    snprintf(own->other, sizeof own->other, "%s", table_text(row->table, 7));
    return true;
}

bool approach_rows_read(const char *out_dir, struct utc_span span, bool only_predicted,
                        struct approach_rows *rows, struct error *error)
{
    static const struct dated_table table = {{"time", "distance_m", "sigma_m", "probability",
                                              "speed_m_s", "predicted", "satellite", "other",
                                              "status"},
                                             5,
                                             9,
                                             take};
    return dated_rows_read(path_print("%s/" APPROACHES_NAME, out_dir).text, &table,
                           &(struct reading){span, only_predicted, rows}, error);
}

static bool is_graver(const struct approach_row *a, const struct approach_row *b)
{
    return a->risky != b->risky ? a->risky : a->distance_m < b->distance_m;
}

const struct approach_row *approach_rows_gravest(const struct approach_rows *rows, size_t first)
{
    const struct approach_row *gravest = NULL;
    for (size_t i = first; i < rows->count; i++)
        if (rows->all[i].predicted && (!gravest || is_graver(&rows->all[i], gravest)))
            gravest = &rows->all[i];
    return gravest;
}

struct approach_words approach_row_words(const struct approach_row *row)
{
    struct approach_words words;
    char chance[64] = "";
    if (row->probability > 0)
        snprintf(chance, sizeof chance, ", and collide with a probability of %.1e",
                 row->probability);
    snprintf(words.text, sizeof words.text,
             "%s and %s will pass %.0f ± %.0f m apart on %s at %.5s UTC%s%s", row->satellite,
             row->other, row->distance_m, row->sigma_m, utc_format_day(row->time.day).text,
             strchr(utc_format(row->time, 0).text, 'T') + 1, chance,
             row->poor ? "; an orbit is poor" : "");
    return words;
}
