#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "host/service/monitor/formats.h"
#include "tests/support/check.h"
#include "tests/support/monitor_scene.h"

static double number_at(const json_t *object, const char *key, size_t index)
{
    const json_t *value = json_array_get(json_object_get(object, key), index);
    assert_true(json_is_number(value));
    return json_number_value(value);
}

static void history_follows_the_truth_and_forgets(void **state)
{
    struct monitor_scene *scene = monitor_scene_create(state, 3, "", 1);
    monitor_scene_run(scene, 7200);
    scene->time_s += 1000;
    monitor_scene_run(scene, 100);
    /* One late row falls into the gap, and one is an hour older than a bin in use. */
    struct tdoa_row late = {scene->time_s - 600, 2, 0, 123, .q = 9};
    assert_false(judge_row(scene->state, &late));
    late.time_s = scene->time_s - 3650;
    assert_false(judge_row(scene->state, &late));
    json_t *history = format_history(scene->state, 2, HISTORY_HOUR, 0);
    const json_t *line = json_array_get(json_object_get(history, "baselines"), 0);
    assert_string_equal(json_string_value(json_object_get(line, "reference")), "s0");
    assert_string_equal(json_string_value(json_object_get(history, "start")),
                        "2016-06-13T01:18:00Z");
    for (size_t bin = 0; bin < HISTORY_BINS; bin++) {
        if (bin >= 250 && bin < 350) {
            const json_t *value = json_array_get(json_object_get(line, "tdoa_ns"), bin);
            assert_true(bin == 300 ? json_number_value(value) == 123 : json_is_null(value));
            continue;
        }
        double centre_s = (double)((scene->time_s - 3600) % 1000000) + 10 * (double)bin + 4.5;
        /* Five sigmas of a mean of ten; one false peak among them would be hundreds of ns. */
        CHECK_NEAR(number_at(line, "tdoa_ns", bin), 2 * (1e4 + 0.1 * centre_s), 14);
    }
    json_decref(history);
    monitor_scene_destroy(scene);
}

static void a_large_network_keeps_a_bounded_past_for_every_station(void **state)
{
    struct monitor_scene *scene = monitor_scene_create(state, 100, "", 2);
    size_t kept = 0;
    EACH_BASELINE (scene->state, baseline)
        kept += baseline->history != NULL;
    assert_in_range(kept, 100, 1024);
    json_t *history = format_history(scene->state, 99, HISTORY_DAY, 8);
    assert_int_equal(json_integer_value(json_object_get(history, "count")), 10);
    assert_int_equal(json_array_size(json_object_get(history, "baselines")), 2);
    json_decref(history);
    monitor_scene_destroy(scene);
}

static void the_largest_star_has_a_baseline_a_station(void **state)
{
    struct monitor_scene *scene =
        monitor_scene_create(state, LIMIT_STATIONS, "[correlator]\nbaselines = s700\n", 2);
    scene->faults[5].off_target = scene->faults[900].other_centre = true;
    monitor_scene_run(scene, 45);
    assert_int_equal(strlen(scene->log), strlen("+off_target:s5 +tuned_elsewhere:s900 "));
    CHECK_CONTAINS(scene->log, "+off_target:s5 ");
    size_t count = 0;
    EACH_BASELINE (scene->state, baseline) {
        assert_non_null(baseline->history);
        count++;
    }
    assert_int_equal(count, LIMIT_STATIONS - 1);
    json_t *status = format_status(scene->state, scene->state);
    assert_in_range(json_dumpb(status, NULL, 0, JSON_COMPACT), 1, 500 * LIMIT_STATIONS);
    json_decref(status);
    monitor_scene_destroy(scene);
}

static void write_text(void **state, const char *name, const char *text)
{
    test_folder_write(state, name, text, strlen(text));
}

static void the_latest_position_and_orbit_are_read_from_the_tables(void **state)
{
    struct monitor_scene *scene =
        monitor_scene_create(state, 2, "[satellite]\nlongitude_deg = -45, 2016-06-13 13\n", 3);
    struct results *results = &scene->state->results;
    struct test_path folder = test_folder_path(state, ".");
    assert_false(results_refresh(results, folder.text, NULL, NULL));
    assert_int_equal(mkdir(test_folder_path(state, "positions").text, 0700), 0);
    write_text(state, "positions/2016-06-11.csv",
               "time,x_m,y_m,z_m,sigma_x_m,sigma_y_m,sigma_z_m\n"
               "2016-06-11T00:00:30Z,0,42164000,0,1,1,1\n"
               "2016-06-11T23:00:30Z,42164000,0,0,1,1,1\n");
    write_text(state, "positions/2016-06-12.csv",
               "time,x_m,y_m,z_m,sigma_x_m,sigma_y_m,sigma_z_m\n"
               "2016-06-12T06:00:30Z,42164000,0,0,1,1,1\n"
               "2016-06-12T06:01:30Z,30000000,-30000000,0,3540,705,455\n");
    write_text(state, "orbits.csv",
               "epoch,sigma_r_m,sigma_t_m,sigma_n_m,residual_rms_ns,status\n"
               "2016-06-11T12:00:00Z,1,2,3,4,good\n2016-06-12T12:00:00Z,4,119,10,8.7,poor\n");
    assert_true(results_refresh(results, folder.text, NULL, NULL));
    assert_false(results_refresh(results, folder.text, NULL, NULL));

    json_t *status = format_status(scene->state, scene->state);
    char *text = json_dumps(status, JSON_COMPACT | JSON_REAL_PRECISION(15));
    CHECK_CONTAINS(text, "\"slot_deg\":-45.0,");
    /* 30000 km times the root of 2, less the equator's radius of 6378137 m. */
    CHECK_CONTAINS(text, "\"sigma_m\":[3540.0,705.0,455.0],\"longitude_deg\":-45.0,"
                         "\"latitude_deg\":0.0,\"height_m\":36048270.0,"
                         "\"track\":[[0.0,0.0],[-45.0,0.0]],");
    CHECK_CONTAINS(text, "{\"epoch\":\"2016-06-12T12:00:00Z\",\"status\":\"poor\","
                         "\"sigma_rtn_m\":[4.0,119.0,10.0],\"residual_rms_ns\":8.7,");
    free(text);
    json_decref(status);

    size_t size = 0;
    FILE *stream = open_memstream(&text, &size);
    format_metrics(scene->state, 0, stream);
    fclose(stream);
    CHECK_CONTAINS(text, "\ngeotdoa_position_meters{axis=\"y\"} -30000000\n");
    CHECK_CONTAINS(text, "\ngeotdoa_orbit_epoch_timestamp_seconds 1465732800\n");
    CHECK_CONTAINS(text, "\ngeotdoa_orbit_residual_seconds 8.7e-09\n");
    CHECK_CONTAINS(text, "\ngeotdoa_station_gps_locked{station=\"s1\"} 1\n");
    free(text);
    monitor_scene_destroy(scene);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(history_follows_the_truth_and_forgets),
        cmocka_unit_test(a_large_network_keeps_a_bounded_past_for_every_station),
        cmocka_unit_test(the_largest_star_has_a_baseline_a_station),
        cmocka_unit_test(the_latest_position_and_orbit_are_read_from_the_tables),
    };
    return cmocka_run_group_tests(tests, test_folder_create, test_folder_remove);
}
