#include "host/results/tdoa_day.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "core/archive/transponders.h"
#include "core/file/path.h"
#include "host/results/provenance.h"

bool tdoa_day_open(struct tdoa_day *self, const struct job *job, struct utc_span first,
                   int32_t last, struct error *error)
{
    const struct network *network = job->network;
    int32_t day = first.from.day;
    *self = (struct tdoa_day){job, day, .keep = {network, .discards = job->discard}};
    self->read = presence_create(network->station_count, (int32_t)first.from.second, last, error);
    self->rows =
        day_table_create(job->out_dir, TDOA_FOLDER, day, first, tdoa_header(network), error);
    self->skipped =
        day_table_create(job->out_dir, SKIPPED_FOLDER, day, first, SKIPPED_HEADER, error);
    day_table_keep(self->rows, &self->keep);
    return self->read && self->rows && self->skipped;
}

void tdoa_day_close(struct tdoa_day *self)
{
    day_table_destroy(&self->rows);
    day_table_destroy(&self->skipped);
    keep_release(&self->keep);
    free(self->read);
    self->read = NULL;
}

bool tdoa_day_write(struct tdoa_day *self, const struct lines *rows,
                    const struct skipped_list *skipped, struct error *error)
{
    return skipped_list_write(skipped, self->skipped, error) &&
           day_table_write(self->rows, rows->text, rows->size, error);
}

static bool check_transponder(const struct tdoa_day *self, const char *setting, struct error *error)
{
    if (!setting || self->keep.replaced == 0)
        return true;
    struct utc time = self->keep.first_replaced;
    struct results_value recorded = provenance_transponder(self->job, time);
    struct transponder held = transponder_at(recorded.text, time);
    struct transponder ours = transponder_at(setting, time);
    bool is_cut = strlen(recorded.text) == sizeof recorded.text - 1; /* a long list of changes */
    return is_cut || name_suits_transponder(held.tag, ours.tag) ||
           name_suits_transponder(ours.tag, held.tag) ||
           FAIL_USAGE(error,
                      "%s/" TDOA_FOLDER " holds rows of the transponder %s at %s, which those of "
                      "%s would replace: give each its own folder",
                      self->job->out_dir, held.tag, utc_format(time, 0).text, ours.tag);
}

/* What could not be read may still be mended by hand. */
static bool set_aside(const struct tdoa_day *self, struct error *error)
{
    const struct job *job = self->job;
    char *path = day_file_path(job->out_dir, TDOA_FOLDER, self->day, error);
    struct stat status;
    char *aside = path && (stat(path, &status) == 0 || FAIL_SYSTEM(error, "%s", path))
                      ? path_format(error, "%s/state/unread-%llu-%s", job->out_dir,
                                    (unsigned long long)status.st_ino, strrchr(path, '/') + 1)
                      : NULL;
    bool done = aside && path_remove(aside, error) &&
                (link(path, aside) == 0 || FAIL_SYSTEM(error, "cannot keep %s as %s", path, aside));
    if (done)
        note(job->notes, NOTE_WARNING,
             "%s: lines that are no rows are left out: %" PRIu64 "; the old file is kept as %s",
             path, self->keep.unread_lines, aside);
    free(aside);
    free(path);
    return done;
}

bool tdoa_day_commit(struct tdoa_day *self, const char *transponder, struct error *error)
{
    const char *out_dir = self->job->out_dir;
    struct utc_span day = utc_span_of_day(self->day);
    if (!day_table_settle(self->rows, error) || !check_transponder(self, transponder, error))
        return false;
    bool spoilt = self->keep.unread_lines > 0;
    bool remade = (spoilt || results_is_deleted(out_dir, TDOA_FOLDER, self->day)) &&
                  (day_file_any(out_dir, AVERAGES_FOLDER, day) ||
                   day_file_any(out_dir, POSITIONS_FOLDER, day) ||
                   day_file_any(out_dir, RESIDUALS_FOLDER, day));
    return (!spoilt || set_aside(self, error)) &&
           (!remade || results_set_remade(out_dir, TDOA_FOLDER, self->day, UTC_DAY_S, error)) &&
           day_table_commit(self->skipped, error) && day_table_commit(self->rows, error);
}
