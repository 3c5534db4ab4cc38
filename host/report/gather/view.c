#include "host/report/gather/view.h"

#include <math.h>

#include "core/base/array.h"

/* A cell is about a pixel wide, and costs some 70 bytes of the page for each followed baseline. */
static const double MOST_CELLS = 960, LEAST_CELLS = 24, MOST_BASELINE_CELLS = 30000;
/* With cells this much shorter than a bin, the averages would be too few to plot. */
static const double SECONDS_CELLS_A_BIN = 20;

struct time_grid view_grid(const struct topology *topology, double from_s, double to_s,
                           double least_step_s)
{
    static const double steps_s[] = {1,   2,   5,    10,   20,   30,   60,    120,   180,  300,
                                     600, 900, 1200, 1800, 3600, 7200, 10800, 21600, 43200};
    double most = MOST_BASELINE_CELLS / fmax(1, (double)topology->followed_count);
    double rough_s = (to_s - from_s) / fmax(LEAST_CELLS, fmin(MOST_CELLS, most));
    size_t n = 0;
    while (n < ARRAY_LENGTH(steps_s) && steps_s[n] < rough_s)
        n++;
    double step_s = n < ARRAY_LENGTH(steps_s) ? steps_s[n] : UTC_DAY_S * ceil(rough_s / UTC_DAY_S);
    step_s = least_step_s * ceil(step_s / least_step_s);
    double midnight_s = UTC_DAY_S * floor(from_s / UTC_DAY_S);
    double start_s = midnight_s + step_s * floor((from_s - midnight_s) / step_s);
    return (struct time_grid){start_s, step_s, (size_t)((to_s - start_s) / step_s) + 1};
}

bool view_make(struct view *view, const struct topology *topology, struct time_grid grid,
               struct error *error)
{
    *view = (struct view){.grid = grid,
                          .presence = sums_create(topology, grid, error),
                          .delays = sums_create(topology, grid, error),
                          .first_s = NAN,
                          .last_s = NAN};
    bool made = view->presence && view->delays;
    for (int table = 0; made && table < SUMS_TABLES; table++) {
        view->tables[table] = sums_create(topology, grid, error);
        made = view->tables[table] != NULL;
    }
    return made;
}

void view_release(struct view *view)
{
    for (int table = 0; table < SUMS_TABLES; table++)
        sums_destroy(&view->tables[table]);
    sums_destroy(&view->presence);
    sums_destroy(&view->delays);
}

bool view_has_rows(const struct sums *sums)
{
    for (size_t i = 0; i < sums->topology->pair_count; i++)
        if (sums->pairs[i].rows > 0)
            return true;
    return false;
}

static void add_table(struct view *view, enum sums_table table, const struct sums *sums)
{
    sums_merge(view->tables[table], sums);
    for (size_t i = 0; i < sums->topology->pair_count; i++) {
        if (sums->pairs[i].rows > 0) {
            view->first_s = fmin(view->first_s, sums->pairs[i].first_s);
            view->last_s = fmax(view->last_s, sums->pairs[i].last_s);
        }
    }
}

enum sums_table view_add(struct view *view, const struct day_digest *digest)
{
    bool has[SUMS_TABLES];
    enum sums_table first = SUMS_TABLES;
    for (enum sums_table table = SUMS_TABLES; table-- > 0;) {
        has[table] = digest->states[table] == DAY_PRESENT && view_has_rows(digest->sums[table]);
        if (has[table]) {
            add_table(view, table, digest->sums[table]);
            first = table;
        }
    }
    if (first < SUMS_TABLES)
        sums_merge(view->presence, digest->sums[first]);
    bool fine =
        view->grid.step_s * SECONDS_CELLS_A_BIN < view->delays->topology->network->average.bin_s;
    if (has[SUMS_AVERAGES] && !(fine && has[SUMS_TDOA])) {
        sums_merge(view->delays, digest->sums[SUMS_AVERAGES]);
        view->any_averages = true;
    } else if (has[SUMS_TDOA]) {
        sums_merge(view->delays, digest->sums[SUMS_TDOA]);
    }
    return first;
}

static size_t cell_at(const struct view *view, double time_s)
{
    double at = (time_s - view->grid.start_s) / view->grid.step_s;
    return (size_t)fmin(fmax(0, at), (double)view->grid.cells - 1);
}

size_t view_first_cell(const struct view *view)
{
    return cell_at(view, view->first_s);
}

size_t view_cell_count(const struct view *view)
{
    return cell_at(view, view->last_s) + 1 - view_first_cell(view);
}

double view_cell_start_s(const struct view *view, size_t cell)
{
    return view->grid.start_s + (double)cell * view->grid.step_s;
}
