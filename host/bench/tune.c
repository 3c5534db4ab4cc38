#include "host/bench/tune.h"

#include <stdio.h>

#include "core/base/array.h"

/* A size replaces the best so far only by more than two runs of the same size tend to differ. */
static const double least_gain = 1.03;

struct size_text {
    char text[16];
};

static struct size_text size_text(uint32_t size)
{
    struct size_text result = {"default"};
    if (size)
        snprintf(result.text, sizeof result.text, "%u", size);
    return result;
}

struct tuning_search {
    const struct bench_setup *setup;
    struct correlator_tuning best;
    double best_pairs_per_s;
    size_t largest_group; /* of the device */
};

static bool try_tuning(struct tuning_search *search, struct correlator_tuning tuning,
                       struct error *error)
{
    struct bench_setup setup = *search->setup;
    setup.correlator.tuning = &tuning;
    struct bench_result result;
    if (!bench_measure(&setup, &result, error))
        return false;
    search->largest_group = result.device.largest_group;
    note(setup.correlator.notes, NOTE_INFO, "batch %s, work-group %s: %.0f pair-seconds a second",
         size_text(tuning.batch_pairs).text, size_text(tuning.group_size).text,
         result.race.pairs_per_s);
    if (result.race.pairs_per_s > least_gain * search->best_pairs_per_s) {
        search->best = tuning;
        search->best_pairs_per_s = result.race.pairs_per_s;
    }
    return true;
}

bool bench_tune(const struct bench_setup *setup, struct error *error)
{
    static const uint32_t groups[] = {16, 32, 64, 128, 256};
    static const uint32_t batches[] = {500, 1000, 2000, 4000, 8000, 16000};
    struct tuning_search search = {.setup = setup};
    bool ok = try_tuning(&search, search.best, error);
    for (size_t i = 0; ok && i < ARRAY_LENGTH(groups) && groups[i] <= search.largest_group; i++)
        ok = try_tuning(&search, (struct correlator_tuning){0, groups[i]}, error);
    for (size_t i = 0; ok && i < ARRAY_LENGTH(batches); i++)
        ok = try_tuning(&search, (struct correlator_tuning){batches[i], search.best.group_size},
                        error);

    struct correlator *correlator = ok ? correlator_create(&setup->correlator, error) : NULL;
    ok = correlator && correlator_remember_tuning(correlator, search.best, error);
    if (ok)
        note(setup->correlator.notes, NOTE_INFO, "remembered batch %s and work-group %s for %s",
             size_text(search.best.batch_pairs).text, size_text(search.best.group_size).text,
             correlator_describe(correlator));
    correlator_destroy(&correlator);
    return ok;
}
