/* No source tells how a scope's external trigger is chosen, or what level a code stands for. */
#include "capture/station/station.h"

#include <string.h>

#include "core/base/array.h"

enum { STEADY_SHOTS = 2 };

struct trial {
    int steady;
    bool erratic;
};

static bool count_shot(void *context, const struct shot *shot, struct error *error)
{
    (void)error;
    struct trial *trial = context;
    trial->erratic |= shot->doubt != NULL;
    trial->steady++;
    return true;
}

/* Fails for any trouble but a want of triggers, which other settings may cure. */
static struct aim aim_nowhere(void *context, double due_s)
{
    (void)context;
    (void)due_s;
    return (struct aim){0};
}

static bool try_settings(const struct source_options *options, bool *works, struct error *error)
{
    void *source = source_hantek.open(options, error);
    if (!source)
        return false;
    struct trial trial = {0};
    enum source_step step = SOURCE_GOING;
    while (step == SOURCE_GOING && trial.steady < STEADY_SHOTS && !trial.erratic)
        step =
            source_hantek.step(source, &(struct shot_sink){count_shot, aim_nowhere, &trial}, error);
    source_hantek.close(source);
    *works = step == SOURCE_GOING && !trial.erratic;
    return step == SOURCE_GOING || strncmp(error->text, SOURCE_NO_PPS, strlen(SOURCE_NO_PPS)) == 0;
}

bool station_sweep(const struct source_options *options, FILE *stream, struct error *error)
{
    /* A pulse rises from 0 V, which is likely to be the middle of the range. */
    static const double levels[] = {0.5, 0.6, 0.7, 0.8, 0.9, 0.55, 0.4, 0.3, 0.2, 0.1, 0.03};
    if (options->station->source != CAPTURE_HANTEK)
        return FAIL_USAGE(error, "--sweep is for a station with source = hantek");
    struct station station = *options->station;
    struct source_options trying = *options;
    trying.station = &station;
    trying.notes = NULL;
    for (size_t i = 0; i < 2 * ARRAY_LENGTH(levels) && !stop_asked(options->stop); i++) {
        station.trigger_source = i % 2 ? 2 : 3;
        station.trigger_level = levels[i / 2];
        note(options->notes, NOTE_INFO, "trying source %g at level %g", station.trigger_source,
             station.trigger_level);
        bool works;
        if (!try_settings(&trying, &works, error))
            return false;
        if (works) {
            fprintf(stream, "trigger_source = %g\ntrigger_level = %g\n", station.trigger_source,
                    station.trigger_level);
            return true;
        }
    }
    return FAIL(error, "no setting tried gave one trigger a second; check the cable to EXT");
}
