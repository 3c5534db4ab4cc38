#include "tests/support/monitor_scene.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "host/results/tables.h"
#include "tests/support/check.h"

static void log_alarm(void *context, const struct alarm_event *event)
{
    struct monitor_scene *scene = context;
    size_t used = strlen(scene->log);
    snprintf(scene->log + used, sizeof scene->log - used, "%c%s:%s ", event->opened ? '+' : '-',
             cause_name(event->cause), event->station ? event->station : "");
    if (event->opened)
        snprintf(scene->text, sizeof scene->text, "%s", event->text);
}

static bool share_signal(const struct scene_faults *a, const struct scene_faults *b)
{
    return !a->off_target && !b->off_target && a->other_centre == b->other_centre;
}

static struct flipped flip(void *context, const struct network *network, size_t station,
                           size_t reference, int64_t time_s)
{
    (void)network;
    (void)time_s;
    struct monitor_scene *scene = context;
    const struct scene_faults *a = &scene->faults[station];
    const struct scene_faults *b = &scene->faults[reference];
    struct flipped flipped = {7, 0};
    for (int i = 0; i < flipped.tried; i++)
        flipped.found += (share_signal(a, b) && a->inverted != b->inverted) ||
                         random_uniform(&scene->random) < 0.01;
    return flipped;
}

struct network *monitor_scene_network(void **folder, size_t first, size_t count, const char *more)
{
    char *text = NULL;
    size_t size = 0;
    FILE *stream = open_memstream(&text, &size);
    assert_non_null(stream);
    for (size_t i = first; i < first + count; i++)
        fprintf(stream, "[station s%zu]\nlatitude_deg = %g\nlongitude_deg = 30\nheight_m = 100\n",
                i, 40 + 0.03 * (double)i);
    fputs(more, stream);
    fclose(stream);
    struct error error;
    struct network *network = network_load(
        test_folder_write(folder, "network.ini", text, size).text, NULL, 0, NULL, &error);
    free(text);
    CHECK_OK(network, error);
    return network;
}

struct monitor_scene *monitor_scene_create(void **folder, size_t count, const char *more,
                                           uint64_t seed)
{
    struct monitor_scene *scene = test_calloc(1, sizeof *scene);
    scene->network = monitor_scene_network(folder, 0, count, more);
    scene->random = random_stream(seed, count);
    /* Each scene crosses a midnight. */
    scene->time_s = INT64_C(16965) * UTC_DAY_S - 140;
    scene->speed = 1;
    scene->jitter_ns = 6;
    scene->rate_ns_per_s = 0.1;
    struct error error;
    scene->state =
        state_create(scene->network, (struct state_sink){log_alarm, flip, scene}, 0, &error);
    CHECK_OK(scene->state, error);
    assert_string_equal(monitor_scene_run(scene, 120), "");
    return scene;
}

void monitor_scene_destroy(struct monitor_scene *scene)
{
    state_destroy(&scene->state);
    network_destroy(&scene->network);
    test_free(scene);
}

struct frame monitor_scene_frame(struct monitor_scene *scene, size_t station, int64_t time_s)
{
    const struct scene_faults *faults = &scene->faults[station];
    struct frame frame = {
        .day = (int32_t)(time_s / UTC_DAY_S),
        .second = (int32_t)(time_s % UTC_DAY_S),
        .nominal_rate_hz = faults->other_rate ? 25.6e6 : 51.2e6,
        .centre_hz = faults->other_centre ? 11.585e9 : 11.541e9 + 1e3 * (double)station,
        .tag = faults->other_tag ? "DVB-S-13E11585V27500" : "DVB-S-13E11541V22000",
        .satellites = 8,
        .gps = station_place(&scene->network->stations[station], (struct utc){0, 0}),
    };
    frame.gps.latitude_deg += faults->moved_deg;
    frame.gps.height_m += 30 + 5 * random_normal(&scene->random);
    frame.flags |= faults->time_in_doubt ? FRAME_TIME_IN_DOUBT : 0;
    frame.flags |= random_uniform(&scene->random) < faults->clipped_share ? FRAME_CLIPPED : 0;
    return frame;
}

static void send_own(struct monitor_scene *scene, size_t station)
{
    const struct scene_faults *faults = &scene->faults[station];
    if (faults->silent)
        return;
    struct station_status status = {.receiver = receiver_status_unknown()};
    status.receiver.gps = faults->holdover ? GPS_HOLDOVER : GPS_LOCKED;
    status.spool.full = faults->spool_full;
    if (faults->no_pps)
        snprintf(status.receiver.trouble, STATUS_TEXT_BYTES, "no PPS");
    judge_status(scene->state, station, &status);
    struct frame frame = monitor_scene_frame(scene, station, scene->time_s + faults->misdated_s);
    if (!faults->no_pps)
        judge_frame(scene->state, station, &frame);
}

static bool have_row(const struct monitor_scene *scene, size_t i, size_t k)
{
    const struct scene_faults *a = &scene->faults[i];
    const struct scene_faults *b = &scene->faults[k];
    return !a->silent && !b->silent && !a->no_pps && !b->no_pps && !a->constant && !b->constant &&
           !a->misdated_s && !b->misdated_s;
}

/* Noise gives a Q of 2.2 and passes 3 in about 1% of rows. One real row in a hundred fades. */
static struct tdoa_row make_row(struct monitor_scene *scene, size_t i, size_t k,
                                const double arrival_ns[])
{
    const struct scene_faults *a = &scene->faults[i];
    const struct scene_faults *b = &scene->faults[k];
    struct random *random = &scene->random;
    struct tdoa_row row = {scene->time_s, i, k, arrival_ns[i] - arrival_ns[k],
                           .q = 8 + random_normal(random)};
    if (!share_signal(a, b) || a->inverted != b->inverted || random_uniform(random) < 0.01) {
        row.q = 2.2 + 0.35 * random_normal(random);
        row.tdoa_ns += 40000 * (random_uniform(random) - 0.5);
    } else if (a->at_edge != b->at_edge) {
        row.flags |= TDOA_NEAR_EDGE;
    }
    row.flags |= a->time_in_doubt || b->time_in_doubt ? TDOA_TIME_IN_DOUBT : 0;
    return row;
}

const char *monitor_scene_run(struct monitor_scene *scene, int seconds)
{
    scene->log[0] = '\0';
    int hub = scene->network->correlator.baselines_of;
    size_t count = scene->network->station_count;
    for (int64_t end_s = scene->time_s + seconds; scene->time_s < end_s; scene->time_s++) {
        scene->state->clock_s += 1 / scene->speed;
        double arrival_ns[LIMIT_STATIONS] = {0};
        double drift_ns = scene->rate_ns_per_s * (double)(scene->time_s % 1000000);
        bool news = false;
        for (size_t i = 0; i < count; i++) {
            send_own(scene, i);
            arrival_ns[i] = (double)i * (1e4 + drift_ns) + scene->faults[i].clock_ns +
                            scene->jitter_ns * random_normal(&scene->random);
        }
        for (size_t i = 0; i < count; i++) {
            bool all = hub < 0 || hub == (int)i;
            for (size_t k = all ? 0 : (size_t)hub; k < i && (all || (int)k == hub); k++) {
                struct tdoa_row row = make_row(scene, i, k, arrival_ns);
                news |= have_row(scene, i, k) && judge_row(scene->state, &row);
            }
        }
        if (news) {
            judge_signals(scene->state);
            judge_steps(scene->state);
        }
        judge_absences(scene->state);
    }
    return scene->log;
}
