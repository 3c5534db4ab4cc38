#include "host/stages/orbit/prediction.h"

#include <stdlib.h>

#include "core/base/array.h"
#include "core/file/path.h"
#include "core/table/table_reader.h"
#include "host/results/folder.h"
#include "host/stages/orbit/day_results.h"
#include "od/estimate/fit_result.h"

/* Several cycles of station keeping, and few enough to follow a change of strategy. */
static const double longest_past_s = 60 * UTC_DAY_S;

struct past {
    const struct fitted_orbit *fitted;
    struct habits habits;
    struct past_burn *burns;
    size_t capacity;
};

static bool add_burn(struct past *past, double ago_s, const double dv_m_s[3], struct error *error)
{
    if (!ARRAY_RESERVE(past->burns, past->capacity, past->habits.count + 1, error))
        return false;
    past->burns[past->habits.count++] =
        (struct past_burn){ago_s, {dv_m_s[0], dv_m_s[1], dv_m_s[2]}};
    past->habits.past_s = fmax(past->habits.past_s, ago_s);
    return true;
}

static bool take_burn(struct past *past, struct table_reader *reader, double ago_s,
                      struct error *error)
{
    double dv_m_s[3];
    for (size_t k = 0; k < 3; k++)
        if (!table_number(reader, BURN_COLUMN_DV + k, &dv_m_s[k], error))
            return false;
    return add_burn(past, ago_s, dv_m_s, error);
}

static bool take_day(struct past *past, struct table_reader *reader, double ago_s,
                     struct error *error)
{
    (void)error;
    past->habits.watched_s += strcmp(table_text(reader, 1), "good") == 0 ? UTC_DAY_S : 0;
    past->habits.past_s = fmax(past->habits.past_s, ago_s + UTC_DAY_S / 2.0);
    return true;
}

/* Takes the rows whose time, in the first column, is before the orbit's own span. */
static bool read_earlier(struct past *past, const char *name, const char *const columns[],
                         size_t count,
                         bool (*take)(struct past *, struct table_reader *, double, struct error *),
                         struct error *error)
{
    const struct fitted_orbit *fitted = past->fitted;
    char *path = path_format(error, "%s/%s", fitted->setup->job->out_dir, name);
    bool missing = path && path_is_missing(path);
    struct table_reader *reader =
        path && !missing ? table_reader_open(path, columns, count, count, error) : NULL;
    bool ok = missing || reader;
    for (enum read_result result;
         ok && reader && (result = table_reader_next(reader, error)) != READ_END;) {
        struct utc time;
        ok = result == READ_OK && table_time(reader, 0, &time, error);
        if (!ok || utc_compare(time, fitted->span.from) >= 0)
            continue;
        double ago_s = utc_difference_s(fitted->last_measured, time);
        ok = ago_s > longest_past_s || take(past, reader, ago_s, error);
    }
    table_reader_close(&reader);
    free(path);
    return ok;
}

static int compare_ages(const void *a, const void *b)
{
    const struct past_burn *first = a, *second = b;
    return (first->ago_s < second->ago_s) - (first->ago_s > second->ago_s);
}

static bool gather(struct past *past, struct error *error)
{
    static const char *const day_columns[] = {"epoch", "status"};
    static const char *const burn_columns[] = {BURN_COLUMN_NAMES};
    const struct fitted_orbit *fitted = past->fitted;
    const struct orbit *orbit = fitted->orbit;
    struct habits *habits = &past->habits;
    habits->now = earth_tai(fitted->setup->earth, fitted->last_measured);
    double own_s = utc_difference_s(fitted->last_measured, fitted->span.from);
    habits->past_s = habits->watched_s = own_s;
    bool ok =
        read_earlier(past, "orbits.csv", day_columns, 2, take_day, error) &&
        read_earlier(past, "manoeuvres.csv", burn_columns, BURN_COLUMN_SIGMA, take_burn, error);
    size_t diagonal = orbit_parameter_count(orbit) + 1;
    for (size_t i = 0; ok && i < orbit->burn_count; i++) {
        double ago_s = tai_difference_s(habits->now, orbit->burns[i].time), sigmas_m_s[3];
        for (size_t k = 0; k < 3; k++)
            sigmas_m_s[k] =
                sqrt(fitted->covariance[(orbit_burn_parameters(i) + BURN_DV + k) * diagonal]);
        if (ago_s >= 0 && ago_s <= own_s &&
            fit_result_burn_has_size(orbit->burns[i].dv_m_s, sigmas_m_s))
            ok = add_burn(past, ago_s, orbit->burns[i].dv_m_s, error);
    }
    if (!fitted->setup->network->orbit.find_burns)
        habits->watched_s = 0;
    if (habits->count > 0)
        qsort(past->burns, habits->count, sizeof *past->burns, compare_ages);
    habits->burns = past->burns;
    return ok;
}

bool prediction_write(const struct fitted_orbit *fitted, const char *path, struct error *error)
{
    const struct orbit_settings *settings = &fitted->setup->network->orbit;
    bool foreseen = settings->burns_complete || settings->model == ORBIT_MODEL_ORIGINAL;
    struct past past = {.fitted = fitted};
    struct whole_file *file =
        foreseen || gather(&past, error)
            ? results_file_create(error, "%s/%s", fitted->setup->job->out_dir, path)
            : NULL;
    if (file)
        day_results_write_prediction(whole_file_stream(file), fitted,
                                     foreseen ? NULL : &past.habits);
    free(past.burns);
    return results_file_finish(file, error);
}

void prediction_list_inputs(const struct job *job, struct manifest *manifest)
{
    manifest_add_settings(
        manifest, job->network,
        (const char *const[]){"orbit.predict_days", "orbit.burns_complete", NULL});
    manifest_add_file(manifest, job, "orbits.csv");
    manifest_add_file(manifest, job, "manoeuvres.csv");
}
