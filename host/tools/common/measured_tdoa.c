#include "host/tools/common/measured_tdoa.h"

#include <stdlib.h>

#include "core/base/array.h"
#include "core/file/path.h"
#include "host/results/day_table.h"
#include "host/results/tables.h"
#include "host/tools/common/second_bins.h"

struct visit {
    const struct measured_tdoa *input;
    const struct bin_sink *sink;
    size_t bins;
    bool from_settings; /* some delays were put back as the settings give them */
    struct baseline_delay *rows;
    size_t capacity;
};

static bool pass_on(void *context, const struct bin *bin, struct error *error)
{
    struct visit *visit = context;
    visit->bins++;
    return visit->sink->take(visit->sink->context, bin, error);
}

static bool put_delays_back(struct visit *visit, struct bin *bin, struct error *error)
{
    if (!ARRAY_RESERVE(visit->rows, visit->capacity, bin->count, error))
        return false;
    for (size_t i = 0; i < bin->count; i++) {
        struct baseline_delay *row = &visit->rows[i];
        *row = bin->baselines[i];
        row->tdoa_ns +=
            delay_set_ps(visit->input->network, row->station, row->reference, bin->time) / 1e3;
    }
    bin->baselines = visit->rows;
    return true;
}

/* Takes the reader, which may be NULL after a failure. */
static bool visit_averages(struct visit *visit, struct bin_reader *reader, struct error *error)
{
    enum read_result result = READ_FAILED;
    struct bin bin;
    while (reader && (result = bin_reader_next(reader, &bin, error)) == READ_OK) {
        if (!utc_span_holds(visit->input->span, bin.time))
            continue;
        if ((visit->input->raw && !put_delays_back(visit, &bin, error)) ||
            !pass_on(visit, &bin, error))
            break;
    }
    visit->from_settings |= reader && visit->input->raw && bin_reader_assumed_delays(reader);
    bin_reader_close(&reader);
    return result == READ_END;
}

static bool list_days(const struct measured_tdoa *input, struct day_set *days, bool *of_seconds,
                      struct error *error)
{
    bool ok = !input->raw || day_file_list(input->path, TDOA_FOLDER, input->span, days, error);
    *of_seconds = days->count > 0;
    return ok &&
           (*of_seconds || day_file_list(input->path, AVERAGES_FOLDER, input->span, days, error));
}

static bool visit_folder(struct visit *visit, struct error *error)
{
    const struct measured_tdoa *input = visit->input;
    struct day_set days = {0};
    bool of_seconds;
    bool ok = list_days(input, &days, &of_seconds, error);
    for (size_t i = 0; ok && i < days.count; i++) {
        if (of_seconds) {
            char *path = day_file_path(input->path, TDOA_FOLDER, days.days[i], error);
            ok = path &&
                 second_bins_visit(input, path, &days.days[i], &(struct bin_sink){pass_on, visit},
                                   &visit->from_settings, error);
            free(path);
        } else {
            ok = visit_averages(
                visit,
                bin_reader_open_day(input->path, days.days[i], input->network, input->notes, error),
                error);
        }
    }
    day_set_release(&days);
    return ok;
}

static bool explain_nothing(const struct measured_tdoa *input, struct error *error)
{
    bool all_time = utc_compare(input->span.from, utc_span_all().from) == 0 &&
                    utc_compare(input->span.to, utc_span_all().to) == 0;
    const char *advice = input->raw ? "; `geotdoa correlate` makes them, and average.min_q and "
                                      "average.min_count choose among them"
                                    : "; `geotdoa average` makes them";
    return FAIL(error, "%s has no measurements%s%s", input->path, all_time ? "" : " in that span",
                path_is_folder(input->path) ? advice : "");
}

bool measured_tdoa_visit(const struct measured_tdoa *input, const struct bin_sink *sink,
                         struct error *error)
{
    struct visit visit = {.input = input, .sink = sink};
    bool ok;
    if (path_is_folder(input->path))
        ok = visit_folder(&visit, error);
    else if (input->raw && second_bins_suit_table(input->path))
        ok = second_bins_visit(input, input->path, NULL, &(struct bin_sink){pass_on, &visit},
                               &visit.from_settings, error);
    else
        ok = visit_averages(
            &visit, bin_reader_open_table(input->path, input->network, input->notes, error), error);
    free(visit.rows);
    if (input->assumed)
        *input->assumed = visit.from_settings;
    if (ok && visit.from_settings)
        note(input->notes, NOTE_WARNING,
             "%s has no delay_ns column, so each station's taken_out_m, or else its present "
             "delay_m, is assumed to be taken out of it",
             input->path);
    return ok && (visit.bins > 0 || explain_nothing(input, error));
}

static bool widen(void *context, const struct bin *bin, struct error *error)
{
    (void)error;
    struct utc_span *days = context;
    if (bin->time.day < days->from.day)
        days->from = (struct utc){bin->time.day, 0};
    days->to = (struct utc){bin->time.day + 1, 0};
    return true;
}

bool measured_tdoa_days(const struct measured_tdoa *input, struct utc_span *days,
                        struct error *error)
{
    if (!path_is_folder(input->path)) {
        struct measured_tdoa quiet = *input;
        quiet.notes = NULL;
        days->from = days->to = utc_span_all().to;
        return measured_tdoa_visit(&quiet, &(struct bin_sink){widen, days}, error);
    }
    struct day_set listed = {0};
    bool of_seconds;
    bool ok = list_days(input, &listed, &of_seconds, error) &&
              (listed.count > 0 || explain_nothing(input, error));
    if (ok)
        *days = (struct utc_span){{listed.days[0], 0}, {listed.days[listed.count - 1] + 1, 0}};
    day_set_release(&listed);
    return ok;
}
