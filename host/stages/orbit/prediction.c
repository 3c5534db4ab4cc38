#include "host/stages/orbit/prediction.h"

#include <stdlib.h>

#include "core/base/array.h"
#include "core/file/path.h"
#include "core/table/table_reader.h"
#include "host/results/folder.h"
#include "host/stages/orbit/day_results.h"
#include "host/stages/orbit/history.h"
#include "od/estimate/fit_result.h"

/* Several cycles of station keeping, and few enough to follow a change of strategy. */
enum { PAST_DAYS = 56 };
/* A burn this near the end of the measurements makes a prediction poor, and is not in its orbit. */
static const double unresolved_s = 3 * 3600;

struct past {
    const struct fitted_orbit *fitted;
    struct habits habits;
    struct past_burn *burns;
    size_t capacity;
};

static bool add_burn(struct past *past, const struct burn *burn, struct error *error)
{
    double ago_s = tai_difference_s(past->habits.now, burn->time);
    if (!ARRAY_RESERVE(past->burns, past->capacity, past->habits.count + 1, error))
        return false;
    past->burns[past->habits.count++] =
        (struct past_burn){ago_s, {burn->dv_m_s[0], burn->dv_m_s[1], burn->dv_m_s[2]}};
    past->habits.past_s = fmax(past->habits.past_s, ago_s);
    return true;
}

static int32_t first_day(const struct past *past)
{
    return past->fitted->last_measured.day + 1 - PAST_DAYS;
}

/* These two take only what is earlier than the orbit's own span. */
static bool take_burn(void *context, const struct burn *burn, struct error *error)
{
    struct past *past = context;
    struct utc time = earth_utc(past->fitted->setup->earth, burn->time);
    return time.day < first_day(past) || utc_compare(time, past->fitted->span.from) >= 0 ||
           add_burn(past, burn, error);
}

static void take_day(void *context, int32_t day)
{
    struct past *past = context;
    if (day < first_day(past) || day >= past->fitted->span.from.day)
        return;
    past->habits.watched_s += UTC_DAY_S;
    past->habits.past_s = fmax(past->habits.past_s,
                               utc_difference_s(past->fitted->last_measured, (struct utc){day, 0}));
}

static bool take_burn_row(struct past *past, struct table_reader *reader, struct utc time,
                          struct error *error)
{
    struct burn burn = {.time = earth_tai(past->fitted->setup->earth, time)};
    for (size_t k = 0; k < 3; k++)
        if (!table_number(reader, BURN_COLUMN_DV + k, &burn.dv_m_s[k], error))
            return false;
    return take_burn(past, &burn, error);
}

static bool take_day_row(struct past *past, struct table_reader *reader, struct utc time,
                         struct error *error)
{
    (void)error;
    if (strcmp(table_text(reader, 1), "good") == 0)
        take_day(past, time.day);
    return true;
}

/* The first column is the time. A table that is missing has no rows. */
static bool
read_table(struct past *past, const char *name, const char *const columns[], size_t count,
           bool (*take)(struct past *, struct table_reader *, struct utc, struct error *),
           struct error *error)
{
    char *path = path_format(error, "%s/%s", past->fitted->setup->job->out_dir, name);
    bool missing = path && path_is_missing(path);
    struct table_reader *reader =
        path && !missing ? table_reader_open(path, columns, count, count, error) : NULL;
    bool ok = missing || reader;
    for (enum read_result result;
         ok && reader && (result = table_reader_next(reader, error)) != READ_END;) {
        struct utc time;
        ok = result == READ_OK && table_time(reader, 0, &time, error) &&
             take(past, reader, time, error);
    }
    table_reader_close(&reader);
    free(path);
    return ok;
}

/* A history's tables would not do for a hindcast: their rows rest on days of later measurements. */
static bool gather_earlier(struct past *past, struct error *error)
{
    static const char *const day_columns[] = {"epoch", "status"};
    static const char *const burn_columns[] = {BURN_COLUMN_NAMES};
    struct history *history = past->fitted->setup->history;
    return history ? history_recall(history, first_day(past), past->fitted->last_measured.day,
                                    &(struct history_recall){past, take_burn, take_day}, error)
                   : read_table(past, "orbits.csv", day_columns, 2, take_day_row, error) &&
                         read_table(past, "manoeuvres.csv", burn_columns, BURN_COLUMN_SIGMA,
                                    take_burn_row, error);
}

static int compare_ages(const void *a, const void *b)
{
    const struct past_burn *first = a, *second = b;
    return (first->ago_s < second->ago_s) - (first->ago_s > second->ago_s);
}

static bool gather(struct past *past, struct error *error)
{
    const struct fitted_orbit *fitted = past->fitted;
    const struct orbit *orbit = fitted->orbit;
    struct habits *habits = &past->habits;
    habits->now = earth_tai(fitted->setup->earth, fitted->last_measured);
    double own_s = utc_difference_s(fitted->last_measured, fitted->span.from);
    habits->past_s = habits->watched_s = own_s;
    bool ok = gather_earlier(past, error);
    size_t diagonal = orbit_parameter_count(orbit) + 1;
    for (size_t i = 0; ok && i < orbit->burn_count; i++) {
        double ago_s = tai_difference_s(habits->now, orbit->burns[i].time), sigmas_m_s[3];
        for (size_t k = 0; k < 3; k++)
            sigmas_m_s[k] =
                sqrt(fitted->covariance[(orbit_burn_parameters(i) + BURN_DV + k) * diagonal]);
        if (ago_s >= 0 && ago_s <= own_s &&
            fit_result_burn_has_size(orbit->burns[i].dv_m_s, sigmas_m_s))
            ok = add_burn(past, &orbit->burns[i], error);
    }
    if (!fitted->setup->network->orbit.find_burns)
        habits->watched_s = 0;
    if (past->burns)
        qsort(past->burns, habits->count, sizeof *past->burns, compare_ages);
    habits->burns = past->burns;
    habits->now = tai_add_s(habits->now, *fitted->doubt ? -unresolved_s : 0);
    return ok;
}

bool prediction_write(const struct fitted_orbit *fitted, const char *path, const char *own_path,
                      struct error *error)
{
    const struct orbit_settings *settings = &fitted->setup->network->orbit;
    bool foreseen = settings->burns_complete || settings->model == ORBIT_MODEL_ORIGINAL;
    struct past past = {.fitted = fitted};
    const struct habits *habits = foreseen ? NULL : &past.habits;
    const char *out_dir = fitted->setup->job->out_dir;
    bool ok = foreseen || gather(&past, error);
    struct fitted_orbit habitual = *fitted;
    habitual.unseen = (struct unseen_burns){fitted->unseen.all, .count = fitted->unseen.count};
    if (ok && habits)
        habits_burn_sigmas(habits, fitted->orbit->state, habitual.unseen.most_m_s);
    if (ok && own_path && fitted->own_covariance) {
        struct whole_file *own = results_file_create(error, "%s/%s", out_dir, own_path);
        if (own)
            day_results_write_own(whole_file_stream(own), fitted, habits);
        ok = results_file_finish(own, error);
    } else if (ok && own_path) {
        ok = results_file_remove(error, "%s/%s", out_dir, own_path);
    }
    struct whole_file *file = ok ? results_file_create(error, "%s/%s", out_dir, path) : NULL;
    if (file)
        day_results_write_prediction(whole_file_stream(file), &habitual, habits);
    free(past.burns);
    return results_file_finish(file, error);
}

void prediction_list_inputs(const struct orbit_setup *setup, int32_t newest,
                            struct manifest *manifest)
{
    manifest_add_settings(
        manifest, setup->network,
        (const char *const[]){"orbit.predict_days", "orbit.burns_complete", NULL});
    if (setup->history) {
        history_list_days(setup->history, newest + 1 - PAST_DAYS, newest, manifest);
        return;
    }
    manifest_add_file(manifest, setup->job, "orbits.csv");
    manifest_add_file(manifest, setup->job, "manoeuvres.csv");
}
