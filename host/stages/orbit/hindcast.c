#include "host/stages/orbit/hindcast.h"

#include "core/file/path.h"
#include "host/results/day_file.h"
#include "host/results/folder.h"
#include "host/results/target.h"
#include "host/stages/orbit/history.h"
#include "host/stages/orbit/latest.h"
#include "host/stages/orbit/prediction.h"

#define HINDCASTS_FOLDER "hindcasts"

struct hindcast {
    char path[UTC_TEXT_SIZE + sizeof HINDCASTS_FOLDER "/.oem"]; /* within the folder */
    bool is_latest;
};

static bool read_averages(const struct job *job, int32_t last, struct day_list *list,
                          struct error *error)
{
    struct day_set days = {0};
    struct utc_span span = {utc_span_all().from, utc_span_of_day(last).to};
    bool ok = day_file_list(job->out_dir, AVERAGES_FOLDER, span, &days, error);
    /* A history needs a day more than a prediction reads, and the cut may leave nothing of the
     * last. */
    size_t wanted = (size_t)orbit_settings_days(&job->network->orbit) + 3;
    size_t skipped = days.count > wanted ? days.count - wanted : 0;
    ok = ok && (days.count == 0 || day_list_read_averages(list, job, days.days + skipped,
                                                          days.count - skipped, INT32_MIN, error));
    day_set_release(&days);
    return ok;
}

/* Returns whether any bin is left. */
static bool cut_after(struct day_rows *day, struct utc last)
{
    while (day->bin_count > 0 && utc_compare(day->bins[day->bin_count - 1].time, last) > 0)
        day->row_count = day->bins[--day->bin_count].first;
    while (day->reopening_count > 0 &&
           day->reopenings[day->reopening_count - 1].bin >= day->bin_count)
        day->reopening_count--;
    return day->bin_count > 0;
}

static bool lacks(const struct job *job, const char *name)
{
    return path_is_missing(path_print("%s/%s", job->out_dir, name).text);
}

static bool keep(void *context, const struct fitted_orbit *fitted, const struct error *why,
                 struct error *error)
{
    const struct hindcast *hindcast = context;
    const struct job *job = fitted->setup->job;
    if (!fitted->trajectory)
        return FAIL(error, "no prediction from the measurements up to --as-of: %s", why->text);
    if (!prediction_write(fitted, hindcast->path, NULL, error))
        return false;
    note(job->notes, NOTE_INFO, "orbit: wrote %s/%s, from measurements up to %s", job->out_dir,
         hindcast->path, utc_format_short(fitted->last_measured).text);
    return !hindcast->is_latest || latest_replace(fitted, why, error);
}

bool hindcast_write(const struct job *job, const struct input_table *input, struct utc as_of,
                    struct error *error)
{
    if (!network_require_geometry(job->network, error))
        return false;
    struct hindcast hindcast = {
        .is_latest = !target_stage_has_run(job, "orbit") && lacks(job, "orbits.csv") &&
                     (lacks(job, LATEST_PATH) || !lacks(job, HINDCASTS_FOLDER))};
    int second = (int)as_of.second;
    snprintf(hindcast.path, sizeof hindcast.path, HINDCASTS_FOLDER "/%.10sT%02d%02d%02dZ.oem",
             utc_format_day(as_of.day).text, second / 3600, second / 60 % 60, second % 60);
    /* An average is known only when its bin has ended. */
    struct utc last = utc_add_s(as_of, input ? 0 : -job->network->average.bin_s / 2.0);
    struct orbit_setup setup;
    struct day_list list = {0};
    bool ok = orbit_setup_open(&setup, job, error) &&
              sites_build(job->network, &setup.sites, error) &&
              (input || read_averages(job, last.day, &list, error));
    struct day_list known =
        day_list_within(input ? input_table_of(input, job->network) : &list, INT32_MIN, last.day);
    if (known.count > 0 && !cut_after(&known.days[known.count - 1], last))
        known.count--;
    setup.table = input ? &known : NULL;
    ok = ok &&
         (known.count > 0 ||
          FAIL(error, "%s%s has no measurements up to --as-of", input ? input->path : job->out_dir,
               input ? "" : "/" AVERAGES_FOLDER)) &&
         (!history_is_wanted(&job->network->orbit) ||
          (setup.history = history_open(&setup, known.days[known.count - 1].day, &known, error))) &&
         latest_predict(&setup, &known, hindcast.path, keep, &hindcast, error);
    history_close(&setup.history);
    day_list_release(&list);
    orbit_setup_close(&setup);
    return ok;
}
