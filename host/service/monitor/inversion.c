#include "host/service/monitor/inversion.h"

#include <stdlib.h>

#include "host/diagnose/recorrelate.h"
#include "host/diagnose/rules.h"
#include "host/service/intake/layout.h"

/* Noise alone gives a peak in under 1% of them. */
enum { TEST_SECONDS = 7 };

struct counting {
    double least_q;
    struct flipped *flipped;
};

static void count_peak(void *context, const struct batch_result *result)
{
    const struct counting *counting = context;
    counting->flipped->tried++;
    counting->flipped->found += result->peak.q >= counting->least_q;
}

bool inversion_test(const struct monitor_options *options, size_t station, size_t reference,
                    int64_t time_s, struct flipped *flipped, struct error *error)
{
    struct utc time = utc_of_tick(time_s);
    int32_t last = (int32_t)time.second, block = last - last % BLOCK_S;
    struct network pair = *options->network;
    struct station stations[2] = {pair.stations[reference], pair.stations[station]};
    struct dated_step invert = stations[1].invert.steps[0];
    invert.value = dated_at(&stations[1].invert, time) == 0;
    stations[1].invert = (struct dated){&invert, 1, true};
    pair.stations = stations;
    pair.station_count = 2;
    pair.correlator.baselines_of = -1;
    /* Only the block's own log is opened: the station's folder may hold years of them. */
    char *logs[2];
    for (size_t i = 0; i < 2; i++) {
        char *folder = intake_folder(options->out_dir, stations[i].name, error);
        stations[i].archive = logs[i] =
            folder ? layout_log_path(folder, (struct intake_block){time.day, block, 0}, error)
                   : NULL;
        free(folder);
    }
    struct recorrelation request = {.network = &pair,
                                    .correlator = options->correlator,
                                    .day = time.day,
                                    .first = last - block < TEST_SECONDS ? block
                                                                         : last - TEST_SECONDS + 1,
                                    .last = last,
                                    .context = &(struct counting){peak_least_q(&pair), flipped},
                                    .see_peak = count_peak};
    bool done = logs[0] && logs[1] && recorrelate(&request, error);
    free(logs[0]);
    free(logs[1]);
    return done;
}
