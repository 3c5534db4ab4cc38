/* The true sample rate, from the samples that lie between two pulses a known time apart. */
#include "core/frame/rate_ratio.h"
#include "host/tools/calibrate/calibrate.h"

#include <math.h>
#include <stdlib.h>

#include "core/archive/archive.h"
#include "core/base/array.h"
#include "host/tools/calibrate/pulses.h"
#include "host/tools/calibrate/setting_line.h"
#include "host/tools/common/statistics.h"

enum { DECIMALS = 6 };
/* A sharp edge is timed only to its sample, so a frame's lag is taken to scatter at least this. */
static const double LEAST_SD_SAMPLES = 0.3, LEAST_OUTLIER_SAMPLES = 2;

struct recording {
    const struct job *job;
    const struct calibrate_options *options;
    const char *path;
    double *ratios;
    size_t count, capacity, trailing, refused, damaged;
    double per_sample;  /* what one sample of lag is worth, at the lowest rate */
    double usual_ratio; /* of its frames, without a setting */
    struct utc_span span;
    struct error first_refusal;
};

static void take_skip(void *context, const struct skip *skip)
{
    struct recording *self = context;
    if (skip->damaged && self->damaged++ == 0)
        note(self->job->notes, NOTE_WARNING, "%s: %s %s: %s", self->path, skip->file, skip->member,
             skip->reason);
}

static bool take_frame(void *context, const struct frame *frame, struct error *error)
{
    struct recording *self = context;
    struct utc time = {frame->day, frame->second};
    struct pulse_lag lag;
    struct error why;
    if (!pulses_measure(frame, &lag, &why)) {
        if (self->refused++ == 0)
            error_set(&self->first_refusal, ERROR_FAILED, "the frame of %s: %s",
                      utc_format(time, 0).text, why.text);
        return true;
    }
    if (!ARRAY_RESERVE(self->ratios, self->capacity, self->count + 1, error))
        return false;
    double per_sample = 1 / (frame->rate_hz * self->options->interval_s);
    self->per_sample = fmax(self->per_sample, per_sample);
    self->span = (struct utc_span){self->count ? self->span.from : time, time};
    self->ratios[self->count++] = lag.samples * per_sample;
    self->usual_ratio = rate_ratio_of_frame(frame);
    self->trailing += lag.trailing;
    return true;
}

static bool read_day(struct recording *self, const struct archive *archive,
                     struct archive_reader *reader, int32_t day, struct error *error)
{
    struct archive_index *index = archive_index_create(archive, day, 0, UTC_DAY_S, error);
    bool ok = index != NULL;
    for (int32_t second = -1; ok && (second = archive_index_next(index, second + 1)) >= 0;)
        ok = archive_read_all(reader, index, second, &(struct frame_sink){take_frame, self},
                              &(struct skip_sink){take_skip, self}, error);
    archive_index_destroy(&index);
    return ok;
}

static bool read_recording(struct recording *self, const struct station *station,
                           struct error *error)
{
    const struct job *job = self->job;
    struct archive_options options =
        station_archive_options(job->network, station, job->span, job->notes);
    options.path = self->path;
    if (self->options->input)
        options.transponder = NULL;
    struct archive *archive = archive_open(&options, &(struct skip_sink){take_skip, self}, error);
    struct archive_reader *reader = archive ? archive_reader_create(error) : NULL;
    bool ok = reader != NULL;
    const int32_t *days = NULL;
    size_t count = ok ? archive_days(archive, &days) : 0;
    for (size_t i = 0; ok && i < count; i++)
        ok = read_day(self, archive, reader, days[i], error);
    archive_reader_destroy(&reader);
    archive_close(&archive);
    if (ok && self->count == 0)
        return self->refused ? FAIL(error, "%s: no frame holds two pulses; %s", self->path,
                                    self->first_refusal.text)
                             : FAIL(error, "%s has no frames in that span", self->path);
    return ok;
}

static bool judge(const struct recording *self, const struct moments *ratio, struct error *error)
{
    const struct notes *notes = self->job->notes;
    note(notes, NOTE_INFO,
         "calibrate: %zu frames used; left out %zu outliers, %zu without two pulses, %zu damaged",
         ratio->count, self->count - ratio->count, self->refused, self->damaged);
    if (ratio->count > 1)
        note(notes, NOTE_INFO, "calibrate: one frame's ratio scatters by %.6f", moments_sd(ratio));
    if (self->refused > 0)
        note(notes, NOTE_WARNING, "%s: %s", self->path, self->first_refusal.text);
    if (self->trailing > 0)
        note(notes, NOTE_WARNING,
             "in %zu frames the first pulse began before the frame, so the trailing edges were "
             "timed; that is right only if the two pulses are equally long",
             self->trailing);
    return (ratio->mean > 0.5 && ratio->mean < 2) ||
           FAIL(error,
                "%s: at the frames' stated rate the pulses are %.3f us apart, which is too far "
                "from the %g of --interval-us to be an error of rate",
                self->path, ratio->mean * self->options->interval_s * 1e6,
                self->options->interval_s * 1e6);
}

static bool write_result(const struct recording *self, const struct station *station,
                         const struct moments *ratio, FILE *out, struct error *error)
{
    const struct utc *since = self->options->since;
    size_t last = setting_line_step(&station->rate_ratio, self->span.to);
    if (!since && last != setting_line_step(&station->rate_ratio, self->span.from))
        return FAIL_USAGE(error,
                          "the rate_ratio of %s changes at %s, within the recording; choose one "
                          "side with --from or --to",
                          station->name,
                          utc_format_short(station->rate_ratio.steps[last].from).text);
    double sd = fmax(moments_sd(ratio), LEAST_SD_SAMPLES * self->per_sample);
    char remark[80];
    snprintf(remark, sizeof remark, "; %.*f more for each ns of error in the interval", DECIMALS,
             ratio->mean * 1e-9 / self->options->interval_s);
    struct setting_line line;
    struct dated_step usual = {station->rate_ratio.steps[0].from, self->usual_ratio};
    const struct dated old =
        station->rate_ratio.given ? station->rate_ratio : (struct dated){&usual, 1, false};
    bool ok = setting_line_start(&line, &old, since, error);
    if (ok)
        setting_line_set(&line, setting_line_step(&line.dated, since ? *since : self->span.from),
                         ratio->mean, sd / sqrt((double)ratio->count), DECIMALS);
    ok = ok && setting_line_write(&line, station, "rate_ratio", DECIMALS, remark, out, error);
    setting_line_release(&line);
    return ok;
}

bool calibrate_rate(const struct job *job, const struct calibrate_options *options, FILE *out,
                    struct error *error)
{
    const struct station *station = &job->network->stations[options->station];
    struct recording self = {
        .job = job, .options = options, .path = options->input ? options->input : station->archive};
    if (!self.path)
        return FAIL_USAGE(error, "%s: [station %s] has no archive; name the recording with --input",
                          job->network->path, station->name);
    struct moments ratio;
    bool ok = read_recording(&self, station, error) &&
              robust_moments(self.ratios, self.count, LEAST_OUTLIER_SAMPLES * self.per_sample,
                             &ratio, error) &&
              judge(&self, &ratio, error) && write_result(&self, station, &ratio, out, error);
    free(self.ratios);
    return ok;
}
