/* A week of three satellites in one slot, whose last days are predicted and held against the truth.
 */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "core/file/path.h"
#include "core/geo/vec3.h"
#include "host/report/page/words.h"
#include "host/report/stage.h"
#include "host/results/approach_rows.h"
#include "host/results/day_file.h"
#include "host/results/satellite_job.h"
#include "host/results/tables.h"
#include "host/run/fleet.h"
#include "host/simulate/demo.h"
#include "host/stages/stages.h"

/* examples/fleet.ini, embedded by the build. */
extern const char example_fleet_ini[];

#define MORE_SETTINGS                                                                              \
    "\n[satellite gamma]\nlongitude_deg = 13\ntransponder = DVB-S-13E10719V27500\n"                \
    "\n[average]\nbin_s = 300\n\n[orbit]\nburns_complete = yes\npredict_days = 3\n"

enum { SATELLITES = 3, MEASURED_DAYS = 4, PREDICTED_DAYS = 3, TRUTH_STEP_S = 10 };

static bool hide_future(const struct job *job, struct error *error)
{
    bool ok = true;
    for (size_t i = 0; ok && i < SATELLITES; i++) {
        char *folder = satellite_folder(job->out_dir, &job->network->satellites[i], error);
        for (int32_t day = job->span.from.day + MEASURED_DAYS; ok && day <= job->span.to.day; day++)
            ok = folder && day_file_remove(folder, AVERAGES_FOLDER, day, error);
        free(folder);
    }
    return ok;
}

static bool fit(void *summary, const struct job *job, struct error *error)
{
    return stage_orbit(job, NULL, summary, error) && stage_report(job, summary, error);
}

static double true_least_m(const struct truth *a, const struct truth *b)
{
    double least_m = INFINITY, own[6], other[6];
    for (int second = 0; second < PREDICTED_DAYS * UTC_DAY_S; second += TRUTH_STEP_S) {
        struct utc time = utc_add_s((struct utc){SIMULATE_USUAL_DAY + MEASURED_DAYS, 0}, second);
        truth_state(a, time, own);
        truth_state(b, time, other);
        least_m = fmin(least_m, vec3_distance(own, other));
    }
    return least_m;
}

static void print_pair(const struct network *fleet, const struct approach_rows *rows,
                       struct truth *const truths[], size_t a, size_t b, FILE *report)
{
    const char *own = fleet->satellites[a].satellite.section;
    const char *other = fleet->satellites[b].satellite.section;
    const struct approach_row *least = NULL;
    for (size_t i = 0; i < rows->count; i++) {
        const struct approach_row *row = &rows->all[i];
        if (strcmp(row->satellite, own) == 0 && strcmp(row->other, other) == 0 &&
            (!least || row->distance_m < least->distance_m))
            least = row;
    }
    fprintf(report, "%-5s and %-5s  truly %5.0f m;  ", own, other,
            true_least_m(truths[a], truths[b]));
    if (least)
        fprintf(report, "predicted %5.0f +- %.0f m, at %s UTC\n", least->distance_m, least->sigma_m,
                words_time((double)least->time.day * UTC_DAY_S + least->time.second).text);
    else
        fprintf(report, "none predicted under %g km\n", fleet->orbit.approach_km);
}

bool demo_run_fleet(const struct job *job, FILE *report, struct error *error)
{
    struct simulate_options options = simulate_defaults();
    options.level = SIMULATE_AVERAGES;
    options.bias_ns = 30;
    options.wander_ns = 3;
    struct job week = *job;
    week.span = utc_span_of_day(SIMULATE_USUAL_DAY + MEASURED_DAYS + PREDICTED_DAYS - 1);
    week.span.from.day = SIMULATE_USUAL_DAY;
    struct network *fleet = demo_simulate(week, example_fleet_ini, MORE_SETTINGS, &options, error);
    struct job all = *job;
    all.network = week.network = fleet;
    struct approach_rows rows = {0};
    struct truth *truths[SATELLITES] = {NULL};
    bool ok = fleet && hide_future(&week, error) &&
              fleet_run_orbits(&all, NULL, fit, &(struct stage_summary){0},
                               (bool[SATELLITES]){true, true, true}, error) &&
              approach_rows_read(job->out_dir, week.span, true, &rows, error);
    for (size_t i = 0; ok && i < SATELLITES; i++)
        ok = (truths[i] = truth_create(&fleet->satellites[i], week.span, &options.burns, job->notes,
                                       error)) != NULL;
    if (ok) {
        fprintf(report,
                "\nThree satellites at 13 E, measured for %d days by %zu simulated stations.\n"
                "How close they come in the next %d days:\n\n",
                MEASURED_DAYS, fleet->station_count, PREDICTED_DAYS);
        for (size_t a = 0; a < SATELLITES; a++)
            for (size_t b = a + 1; b < SATELLITES; b++)
                print_pair(fleet, &rows, truths, a, b, report);
        fprintf(report, "\nThe settings are %s, and the results are beside them.\n", fleet->path);
        fprintf(report, "Open the report in a browser: %s/" REPORT_NAME "\n", job->out_dir);
    }
    for (size_t i = 0; i < SATELLITES; i++)
        truth_destroy(&truths[i]);
    free(rows.all);
    network_destroy(&fleet);
    return ok;
}
