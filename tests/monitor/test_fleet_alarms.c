/* Four stations and a fleet, in which a fault may concern one satellite alone. */
#include <stdlib.h>
#include <string.h>

#include "host/service/monitor/formats.h"
#include "host/service/monitor/judge_fleet.h"
#include "tests/support/check.h"
#include "tests/support/monitor_scene.h"

#define EXPECT(scene, seconds, log) assert_string_equal(run(scene, seconds), log)

enum { STATIONS = 4, MOST_SATELLITES = 100 };
enum fault { SOUND, UNSENT, DEAF, INVERTED, CLIPPED, STRANGE };

struct scene {
    struct network *fleet;
    struct state *state;
    bool in_turn;
    int64_t time_s;
    enum fault faults[MOST_SATELLITES][STATIONS]; /* by the number in the satellite's name */
    char log[1024], text[ALARM_TEXT_SIZE];
};

static void log_alarm(void *context, const struct alarm_event *event)
{
    struct scene *scene = context;
    size_t used = strlen(scene->log);
    snprintf(scene->log + used, sizeof scene->log - used, "%c%s:%s ", event->opened ? '+' : '-',
             cause_name(event->cause), event->station ? event->station : "");
    snprintf(scene->text, sizeof scene->text, "%s", event->text);
}

static const enum fault *faults_of(const struct scene *scene, const struct network *satellite)
{
    return scene->faults[strtol(satellite->satellite.section + 1, NULL, 10)];
}

static struct flipped flip(void *context, const struct network *network, size_t station,
                           size_t reference, int64_t time_s)
{
    (void)time_s;
    const enum fault *faults = faults_of(context, network);
    return (struct flipped){7,
                            faults[station] == INVERTED || faults[reference] == INVERTED ? 7 : 0};
}

/* Satellites b0, b1 and so on, but for `absent`. */
static struct network *load(void **folder, size_t count, size_t absent)
{
    char text[40 * MOST_SATELLITES] = "";
    for (size_t i = 0; i < count; i++)
        if (i != absent)
            snprintf(text + strlen(text), sizeof text - strlen(text),
                     "[satellite b%zu]\ntransponder = T%zu\n", i, i);
    return monitor_scene_network(folder, 0, STATIONS, text);
}

static void begin(struct scene *scene, void **folder, size_t count)
{
    struct error error;
    scene->fleet = load(folder, count, count);
    scene->time_s = INT64_C(16965) * UTC_DAY_S;
    scene->state = state_create(scene->fleet->satellites,
                                (struct state_sink){log_alarm, flip, scene}, 0, &error);
    CHECK_OK(scene->state, error);
}

static void end(struct scene *scene)
{
    state_destroy(&scene->state);
    network_destroy(&scene->fleet);
}

static void send(struct scene *scene, size_t number)
{
    const struct network *satellite = &scene->fleet->satellites[number];
    const enum fault *faults = faults_of(scene, satellite);
    struct utc time = utc_of_tick(scene->time_s);
    struct tdoa_row rows[STATIONS * STATIONS];
    size_t count = 0;
    for (size_t i = 0; i < STATIONS; i++) {
        struct frame frame = {.day = time.day,
                              .second = (int32_t)time.second,
                              .nominal_rate_hz = 50e6,
                              .centre_hz = 11e9 + 40e6 * (double)(faults - scene->faults[0]),
                              .tag = faults[i] == STRANGE ? "X" : satellite->satellite.transponder,
                              .satellites = 8,
                              .flags = faults[i] == CLIPPED ? FRAME_CLIPPED : 0,
                              .gps = station_place(&satellite->stations[i], time)};
        if (faults[i] != UNSENT)
            judge_stored_frame(scene->state, i, &(struct intake_frame){.frame = &frame});
        for (size_t k = 0; k < i; k++) {
            unsigned both = 1U << faults[i] | 1U << faults[k];
            if (!(both & (1U << UNSENT | 1U << STRANGE)))
                rows[count++] = (struct tdoa_row){
                    scene->time_s, i, k, 1e5 * (double)(faults - scene->faults[0]),
                    .q = both & (1U << DEAF | 1U << INVERTED) ? 2 : 8};
        }
    }
    judge_second(scene->state, number, rows, count);
}

static const char *run(struct scene *scene, int seconds)
{
    *scene->log = '\0';
    size_t count = scene->fleet->satellite_count;
    for (int n = 0; n < seconds; n++, scene->time_s++) {
        scene->state->clock_s++;
        for (size_t number = 0; number < count; number++)
            if (!scene->in_turn || (size_t)scene->time_s % count == number)
                send(scene, number);
        judge_absences(scene->state);
    }
    return scene->log;
}

static void a_fault_with_any_one_satellite_names_it_and_the_station(void **folder)
{
    static const char *const causes[] = {[UNSENT] = "no_rows",
                                         [DEAF] = "off_target",
                                         [INVERTED] = "inverted",
                                         [CLIPPED] = "clipping",
                                         [STRANGE] = "no_rows"};
    for (size_t n = 0; n < 6; n++) {
        for (enum fault fault = UNSENT; fault <= STRANGE; fault++) {
            struct scene scene = {.in_turn = n % 2};
            begin(&scene, folder, 3);
            EXPECT(&scene, 200, "");
            char expected[64], name[16];
            snprintf(expected, sizeof expected, "+%s:s%zu ", causes[fault], n % STATIONS);
            snprintf(name, sizeof name, "b%zu: ", n % 3);
            scene.faults[n % 3][n % STATIONS] = fault;
            EXPECT(&scene, 500, expected);
            CHECK_CONTAINS(scene.text, name);
            scene.faults[n % 3][n % STATIONS] = SOUND;
            *expected = '-';
            EXPECT(&scene, 300, expected);
            end(&scene);
        }
    }
}

static void set_station(struct scene *scene, size_t station, enum fault fault)
{
    for (size_t n = 0; n < MOST_SATELLITES; n++)
        scene->faults[n][station] = fault;
}

static void a_station_s_own_fault_is_one_alarm_however_long_the_turns(void **folder)
{
    for (size_t count = 1; count <= MOST_SATELLITES; count = 9 * count + 1) {
        struct scene scene = {.in_turn = true};
        begin(&scene, folder, count);
        EXPECT(&scene, 1000, "");
        set_station(&scene, 2, UNSENT);
        EXPECT(&scene, 500, "+silent:s2 ");
        set_station(&scene, 2, SOUND);
        EXPECT(&scene, 500, "-silent:s2 ");
        end(&scene);
    }
}

static void a_station_need_not_hear_all_but_must_hear_one(void **folder)
{
    struct scene scene = {.faults = {{[1] = UNSENT}, {[2] = STRANGE}}};
    begin(&scene, folder, 3);
    EXPECT(&scene, 500, "");
    end(&scene);
    set_station(&scene, 3, STRANGE);
    begin(&scene, folder, 3);
    EXPECT(&scene, 500, "+tuned_elsewhere:s3 ");
    end(&scene);
}

static void a_satellite_that_nobody_sends_is_named(void **folder)
{
    struct scene scene = {.faults = {[2] = {UNSENT, UNSENT, UNSENT, UNSENT}}};
    begin(&scene, folder, 3);
    EXPECT(&scene, 500, "+no_rows: ");
    CHECK_CONTAINS(scene.text, "b2: no station sends");
    end(&scene);
}

static void set_fleet(struct scene *scene, struct network *fleet)
{
    struct error error;
    CHECK_OK(state_set_network(scene->state, fleet->satellites, &error), error);
    network_destroy(&scene->fleet);
    scene->fleet = fleet;
}

static void alarms_and_metrics_go_by_the_satellite_s_name_through_new_settings(void **folder)
{
    struct scene scene = {.faults = {[1] = {[0] = DEAF}, [2] = {[3] = DEAF}}};
    begin(&scene, folder, 3);
    EXPECT(&scene, 200, "+off_target:s0 +off_target:s3 ");
    set_fleet(&scene, load(folder, 4, 1));
    EXPECT(&scene, 200, "-off_target:s0 ");
    char metrics[1 << 15] = "";
    FILE *stream = fmemopen(metrics, sizeof metrics, "w");
    format_metrics(scene.state, 0, stream);
    fclose(stream);
    CHECK_CONTAINS(metrics, "station_q{station=\"s3\"} 2\n");
    CHECK_CONTAINS(metrics, "satellite_q{satellite=\"b2\",station=\"s3\"} 2\n");
    CHECK_CONTAINS(metrics, "satellite_q{satellite=\"b3\",station=\"s3\"} 8\n");
    CHECK_CONTAINS(metrics, "geotdoa_rows_total 7200\n");
    CHECK_CONTAINS(metrics, "baseline_q{satellite=\"b2\",station=\"s3\",reference=\"s0\"} 2\n");
    /* Of b0, b2 and b3, only the second is not heard by s3. */
    for (size_t k = 0; k < 3; k++) {
        const struct state *own = scene.state->satellites[k];
        json_t *status = format_status(scene.state, own);
        json_t *history = format_history(own, 3, HISTORY_HOUR, 0);
        json_t *line = json_array_get(json_object_get(history, "baselines"), 0);
        json_t *listed = json_object_get(json_object_get(status, "fleet"), "satellites");
        const json_t *qs[] = {json_array_get(json_array_get(json_object_get(status, "q"), 3), 0),
                              json_array_get(json_object_get(line, "q"), HISTORY_BINS - 1),
                              json_object_get(json_array_get(listed, k), "q")};
        for (size_t i = 0; i < 3; i++)
            CHECK_NEAR(json_real_value(qs[i]), k == 1 ? 2 : 8, 0.1);
        json_decref(status);
        json_decref(history);
    }
    end(&scene);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_fault_with_any_one_satellite_names_it_and_the_station),
        cmocka_unit_test(a_station_s_own_fault_is_one_alarm_however_long_the_turns),
        cmocka_unit_test(a_station_need_not_hear_all_but_must_hear_one),
        cmocka_unit_test(a_satellite_that_nobody_sends_is_named),
        cmocka_unit_test(alarms_and_metrics_go_by_the_satellite_s_name_through_new_settings),
    };
    return cmocka_run_group_tests(tests, test_folder_create, test_folder_remove);
}
