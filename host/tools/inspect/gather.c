/* The second's frames, and what the correlator makes of them. */
#include <math.h>
#include <stdlib.h>

#include "core/base/array.h"
#include "host/diagnose/recorrelate.h"
#include "host/diagnose/rules.h"
#include "host/stages/correlate/worker_pool.h"
#include "host/tools/inspect/inspection.h"

static int32_t nearest_other(const struct archive_index *index, int32_t second)
{
    int32_t before = -1, after = archive_index_next(index, second + 1);
    for (int32_t at = 0; (at = archive_index_next(index, at)) >= 0 && at < second; at++)
        before = at;
    return after < 0 || (before >= 0 && second - before <= after - second) ? before : after;
}

static bool see_frame(void *context, size_t number, const struct archive_index *index,
                      const struct frame *frame, struct error *error)
{
    struct inspection *inspection = context;
    struct seen_station *station = &inspection->stations[number];
    station->settings = &inspection->network->stations[number];
    station->nearest_second = nearest_other(index, (int32_t)inspection->time.second);
    station->best_q = NAN;
    if (!frame)
        return true;
    station->samples = array_create(frame_bytes(frame), 1, error);
    if (!station->samples)
        return false;
    station->frame = *frame;
    station->frame.samples = memcpy(station->samples, frame->samples, frame_bytes(frame));
    station->frame.station = station->frame.tag = station->frame.header = "";
    station->rate_hz = frame->rate_hz * station_rate_ratio(station->settings, frame);
    station->inverted = dated_at(&station->settings->invert, inspection->time) != 0;
    station->present = true;
    inspection->best = number;
    inspection->present++;
    spectrum_measure(&station->spectrum, frame, station->rate_hz);
    return true;
}

static void see_skip(void *context, const struct skip *skip)
{
    struct inspection *inspection = context;
    int number = network_find_station(inspection->network, skip->station);
    struct seen_station *station = number < 0 ? NULL : &inspection->stations[number];
    if (station && station->skips++ == 0)
        snprintf(station->first_skip, sizeof station->first_skip, "(%s%s%s): %s", skip->file,
                 *skip->member ? ", " : "", skip->member, skip->reason);
}

static enum grade grade_of(const struct correlator_peak *peak, const struct network *network)
{
    if (peak_is_at_edge(peak->q, peak->flags & PEAK_NEAR_EDGE ? TDOA_NEAR_EDGE : 0))
        return GRADE_EDGE;
    if (peak_is_certain(peak->q) && peak->q >= peak_least_q(network))
        return GRADE_CLEAR;
    return peak->q >= TALLY_Q_ABOVE_NOISE ? GRADE_WEAK : GRADE_NOISE;
}

static void see_peak(void *context, const struct batch_result *result)
{
    struct inspection *inspection = context;
    size_t stations = inspection->network->station_count;
    inspection->best = result->reference;
    inspection->baselines[inspection_is_beam(inspection)
                              ? result->station
                              : baseline_number(stations, result->station, result->reference)] =
        (struct seen_baseline){.station = result->station,
                               .reference = result->reference,
                               .grade = grade_of(&result->peak, inspection->network),
                               .offset = result->offset,
                               .window = result->window,
                               .peak = result->peak,
                               .tdoa_ns = result->tdoa_s * 1e9};
}

static void keep_baseline(struct inspection *inspection, size_t at, size_t station,
                          size_t reference)
{
    struct seen_baseline seen = inspection->baselines[at];
    if (seen.grade == GRADE_NO_ROW)
        seen = (struct seen_baseline){station, reference, .peak = {.q = NAN, .rho = NAN},
                                      .tdoa_ns = NAN};
    if (station != reference && inspection->stations[station].present &&
        inspection->stations[reference].present)
        inspection->baselines[inspection->baseline_count++] = seen;
}

/* Closes up the baselines, which are by their number so far, to those that should have a row. */
static void keep_baselines(struct inspection *inspection)
{
    size_t count = inspection->network->station_count;
    int only = inspection->network->correlator.baselines_of;
    for (size_t k = 0; k < count; k++) {
        if (inspection_is_beam(inspection))
            keep_baseline(inspection, k, k, inspection->best);
        else
            for (size_t i = k + 1; i < count; i++)
                if (only < 0 || (size_t)only == i || (size_t)only == k)
                    keep_baseline(inspection, baseline_number(count, i, k), i, k);
    }
}

bool inspection_gather(struct inspection *inspection, const struct job *job, struct error *error)
{
    if (!batch_check_settings(job->network, error) ||
        !network_require_archives(job->network, error))
        return false;
    size_t count = job->network->station_count;
    inspection->stations = array_create(count, sizeof *inspection->stations, error);
    inspection->baselines =
        array_create(inspection_is_beam(inspection) ? count : baseline_count(count),
                     sizeof *inspection->baselines, error);
    struct correlator *correlator = inspection->stations && inspection->baselines
                                        ? worker_pool_open_device(job, false, error)
                                        : NULL;
    if (!correlator)
        return false;
    note(job->notes, NOTE_INFO, "inspect: on %s%s",
         correlator_device_count(correlator) > 1 ? "the first of " : "",
         correlator_describe(correlator));
    int32_t second = (int32_t)inspection->time.second;
    bool done =
        recorrelate(&(struct recorrelation){job->network, correlator, job->notes,
                                            inspection->time.day, second, second, inspection,
                                            see_peak, see_frame, see_skip, .may_beam = true},
                    error);
    correlator_destroy(&correlator);
    keep_baselines(inspection);
    return done;
}
