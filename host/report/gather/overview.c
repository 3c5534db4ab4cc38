#include "host/report/gather/overview.h"

#include <math.h>
#include <unistd.h>

#include "core/file/path.h"
#include "host/results/day_table.h"

/* A span of up to this many days needs finer cells than a digest has, and is read from the tables.
 * That is done again if its rows turn out to need cells so many times finer. */
enum { MOST_SHORT_DAYS = 3, REFINEMENT = 6 };
/* A day that was measured for less than this, as at an archive's start, shows no outage. */
static const double LEAST_OUTAGE_S = 3600;

struct day_list {
    struct day_set set;
    int32_t first, last; /* of those that have more than skipped/; first > last if none has */
    bool any_tdoa;
};

static bool list_day(struct day_list *list, int32_t day, bool result, struct error *error)
{
    if (result && day < list->first)
        list->first = day;
    if (result && day > list->last)
        list->last = day;
    return day_set_add(&list->set, day, error);
}

/* `orbits` may be NULL. */
static bool list_days(struct day_list *list, const struct job *job, const struct orbits *orbits,
                      struct error *error)
{
    *list = (struct day_list){.first = INT32_MAX, .last = INT32_MIN};
    bool done = true;
    for (size_t i = 0; done && orbits && i < orbits->day_count; i++)
        done = list_day(list, orbits->days[i].day, true, error);
    for (int part = 0; done && part < DAY_PARTS; part++) {
        struct day_set days = {0};
        done = part == DAY_TRACK ||
               day_file_list(job->out_dir, day_part_folders[part], job->span, &days, error);
        list->any_tdoa |= part == SUMS_TDOA && days.count > 0;
        for (size_t i = 0; done && i < days.count; i++)
            done = list_day(list, days.days[i], part != DAY_SKIPS, error);
        day_set_release(&days);
    }
    job_keep_own_days(job, &list->set);
    return done;
}

static bool lacks_orbit(const struct orbits *orbits, int32_t day)
{
    for (size_t i = 1; i < orbits->day_count; i++)
        if (orbits->days[i - 1].day < day && day < orbits->days[i].day)
            return true;
    return false;
}

static void keep(struct sums *kept, const struct sums *sums)
{
    sums_clear(kept);
    sums_merge(kept, sums);
}

static void count_outages(struct day_counts *counts, const struct sums *sums, int32_t day)
{
    double seconds[LIMIT_STATIONS], most_s = 0, first_s = INFINITY, last_s = -INFINITY;
    for (const struct pair_sums *pair = sums->pairs;
         pair < sums->pairs + sums->topology->pair_count; pair++) {
        first_s = pair->rows > 0 ? fmin(first_s, pair->first_s) : first_s;
        last_s = pair->rows > 0 ? fmax(last_s, pair->last_s) : last_s;
    }
    for (size_t i = 0; i < sums->topology->stations; i++) {
        seconds[i] = sums_usable_s(sums, i);
        most_s = fmax(most_s, seconds[i]);
    }
    for (size_t i = 0; last_s - first_s >= LEAST_OUTAGE_S && i < sums->topology->stations; i++)
        if (seconds[i] < SUMS_PATCHY_SHARE * most_s)
            day_tally_add(&counts->outages[i], day);
}

static void take_day(void *context, const struct day_digest *digest)
{
    struct overview *overview = context;
    struct day_counts *counts = &overview->counts;
    enum sums_table table = view_add(&overview->whole, digest);
    if (table < SUMS_TABLES) {
        keep(overview->last_day, digest->sums[table]);
        for (int32_t day = counts->last_measured + 1; counts->measured && day < digest->day; day++)
            day_tally_add(&counts->empty, day);
        counts->measured++;
        count_outages(counts, digest->sums[table], digest->day);
        if (lacks_orbit(&overview->orbits, digest->day))
            day_tally_add(&counts->without_orbit, digest->day);
        counts->last_measured = digest->day;
        counts->last_table = table;
    }
    if (digest->states[SUMS_RESIDUALS] == DAY_PRESENT) {
        keep(overview->last_residuals, digest->sums[SUMS_RESIDUALS]);
        counts->last_fitted = digest->day;
    }
    if (digest->states[DAY_TRACK] == DAY_PRESENT)
        orbits_add_track(&overview->orbits, digest->day, &digest->track);
    if (digest->states[DAY_SKIPS] == DAY_PRESENT) {
        skips_merge(&counts->skips, &digest->skips);
        if (digest->skips.unusable > 0)
            day_tally_add(&counts->damaged, digest->day);
        if (digest->skips.alone > 0)
            counts->last_alone = digest->day;
    }
    for (int part = 0; part < DAY_PARTS; part++)
        if (digest->states[part] == DAY_UNREADABLE)
            unreadable_add(&counts->unreadable, day_part_folders[part], &digest->day);
}

static void take_close_up(void *view, const struct day_digest *digest)
{
    view_add(view, digest);
}

static bool read_close_up(struct overview *overview, struct days_request request,
                          struct error *error)
{
    int32_t day = overview->counts.last_measured;
    double start_s = sums_time_s((struct utc){day, 0});
    struct time_grid grid = view_grid(&overview->topology, start_s, start_s + UTC_DAY_S - 1,
                                      overview->network->average.bin_s);
    request.days = &day;
    request.count = 1;
    request.parts = 1 << SUMS_AVERAGES | 1 << SUMS_RESIDUALS;
    request.grid = &grid;
    request.notes = NULL;
    request.take = take_close_up;
    request.context = &overview->close_up;
    return view_make(&overview->close_up, &overview->topology, grid, error) &&
           days_read(&request, error);
}

static bool read_days(struct overview *overview, const struct job *job, const struct day_list *list,
                      struct error *error)
{
    const struct topology *topology = &overview->topology;
    bool is_short = list->last - list->first < MOST_SHORT_DAYS;
    double from_s = fmax(sums_time_s(job->span.from), sums_time_s((struct utc){list->first, 0}));
    double to_s =
        fmin(sums_time_s(job->span.to), sums_time_s((struct utc){list->last, UTC_DAY_S - 1}));
    double finest_s = list->any_tdoa ? 1 : job->network->average.bin_s;
    struct time_grid grid =
        view_grid(topology, from_s, fmax(from_s, to_s), is_short ? finest_s : DAY_CELL_S);
    struct days_request request = {.job = job,
                                   .topology = topology,
                                   .days = list->set.days,
                                   .count = list->set.count,
                                   .parts = DAY_ALL_PARTS,
                                   .grid = is_short ? &grid : NULL,
                                   .notes = job->notes,
                                   .take = take_day,
                                   .context = overview};
    struct day_counts before = overview->counts;
    if (!view_make(&overview->whole, topology, grid, error) || !days_read(&request, error))
        return false;
    if (overview->counts.measured == 0)
        return true;
    if (!is_short)
        return read_close_up(overview, request, error);

    grid = view_grid(topology, overview->whole.first_s, overview->whole.last_s, finest_s);
    if (grid.step_s * REFINEMENT > overview->whole.grid.step_s)
        return true;
    overview->counts = before;
    request.notes = NULL;
    view_release(&overview->whole);
    return view_make(&overview->whole, topology, grid, error) && days_read(&request, error);
}

static bool read_undated(struct day_counts *counts, const struct job *job, struct error *error)
{
    static const char name[] = "skipped/undated.csv";
    struct path_text path = path_print("%s/%s", job->out_dir, name);
    bool read =
        access(path.text, F_OK) != 0 || skips_read(&counts->skips, path.text, job->span, error);
    if (read || error->of_system)
        return read;
    note(job->notes, NOTE_WARNING, "%s; the report leaves the rest of that file out", error->text);
    unreadable_add(&counts->unreadable, name, NULL);
    return true;
}

bool overview_gather(struct overview *overview, const struct job *job, struct error *error)
{
    struct job unsharded = *job;
    unsharded.shard = 0;
    unsharded.shards = 1;
    *overview = (struct overview){.network = job->network,
                                  .counts = {.last_measured = INT32_MIN, .last_alone = INT32_MIN}};
    if (!topology_make(&overview->topology, job->network, error))
        return false;
    overview->last_day = sums_create(&overview->topology, (struct time_grid){0}, error);
    overview->last_residuals = sums_create(&overview->topology, (struct time_grid){0}, error);
    struct day_list list = {0};
    bool done = overview->last_day && overview->last_residuals &&
                orbits_read(&overview->orbits, job, &overview->counts.unreadable, error) &&
                read_undated(&overview->counts, job, error) &&
                list_days(&list, &unsharded, &overview->orbits, error) &&
                (list.first > list.last || read_days(overview, job, &list, error)) &&
                diagnosis_make(&overview->diagnosis, &unsharded, error);
    day_set_release(&list.set);
    if (done && overview->counts.measured == 0 && overview->orbits.day_count == 0)
        return FAIL(error,
                    "%s has no TDOA, averages or orbits of these stations in the span asked for; "
                    "run `geotdoa process` first, or name the results with -o",
                    job->out_dir);
    return done;
}

void overview_release(struct overview *overview)
{
    view_release(&overview->whole);
    view_release(&overview->close_up);
    sums_destroy(&overview->last_day);
    sums_destroy(&overview->last_residuals);
    findings_release(&overview->diagnosis.findings);
    orbits_release(&overview->orbits);
    topology_release(&overview->topology);
}

bool overview_digest(const struct job *job, struct error *error)
{
    struct topology topology;
    struct day_list list = {0};
    struct diagnosis diagnosis = {0};
    bool done = topology_make(&topology, job->network, error) &&
                list_days(&list, job, NULL, error) &&
                days_read(&(struct days_request){.job = job,
                                                 .topology = &topology,
                                                 .days = list.set.days,
                                                 .count = list.set.count,
                                                 .parts = DAY_ALL_PARTS},
                          error) &&
                diagnosis_make(&diagnosis, job, error);
    findings_release(&diagnosis.findings);
    day_set_release(&list.set);
    topology_release(&topology);
    return done;
}
