#include <stdlib.h>
#include <string.h>

#include "core/base/array.h"
#include "tests/support/check.h"
#include "tests/support/monitor_scene.h"

#define EXPECT(scene, seconds, log) assert_string_equal(monitor_scene_run(scene, seconds), log)

static const struct scene_faults sound = {0};

static const struct fault_case {
    struct scene_faults faults;
    const char *cause, *words;
} cases[] = {
    {{.silent = true}, "silent", "its last frame is of 2016-06-12T23:59:39Z"},
    {{.no_pps = true}, "silent", "it reports: no PPS"},
    {{.off_target = true}, "off_target", "pointing"},
    {{.inverted = true}, "inverted", "sign flipped"},
    {{.at_edge = true}, "out_of_range", "pps_offset_us"},
    {{.other_tag = true}, "tuned_elsewhere", "it has DVB-S-13E11585V27500"},
    {{.other_centre = true}, "tuned_elsewhere", "11585 MHz"},
    {{.time_in_doubt = true, .clock_ns = 5000}, "gps_lost", "in doubt"},
    {{.holdover = true}, "gps_lost", "holdover"},
    /* A degree of latitude is 111.03 km at 40 N, and the GPS height is 30 m off. */
    {{.moved_deg = 0.0105}, "misplaced", "is 116"},
    {{.clipped_share = 0.9}, "clipping", "gain"},
    {{.spool_full = true}, "spool_full", "spool_mb"},
};

static void check_case(void **state, const struct fault_case *fault, size_t count, uint64_t seed)
{
    struct monitor_scene *scene = monitor_scene_create(state, count, "", seed);
    size_t station = random_bits(&scene->random) % count;
    char expected[64];
    snprintf(expected, sizeof expected, "+%s:s%zu ", fault->cause, station);
    scene->faults[station] = fault->faults;
    int64_t began_s = scene->time_s;
    EXPECT(scene, 120, expected);
    CHECK_CONTAINS(scene->text, fault->words);
    EXPECT(scene, 400, "");
    scene->faults[station] = sound;
    expected[0] = '-';
    EXPECT(scene, 120, expected);
    EXPECT(scene, 100, "");
    /* A chance fade or a chance peak can move an end by a few seconds. */
    CHECK_NEAR((double)(scene->state->past[0].since_s - began_s), 0, 10);
    CHECK_NEAR((double)(scene->state->past[0].until_s - began_s), 520, 10);
    monitor_scene_destroy(scene);
}

static void each_fault_blames_its_station_alone_within_two_minutes_and_clears(void **state)
{
    for (size_t i = 0; i < ARRAY_LENGTH(cases); i++) {
        for (uint64_t seed = 0; seed < 24; seed++)
            check_case(state, &cases[i], 3 + seed % 6, seed);
    }
}

static void one_dish_of_many_is_found(void **state)
{
    check_case(state, &cases[2], 64, 1);
}

static void a_sound_network_raises_nothing_in_a_day(void **state)
{
    struct monitor_scene *scene = monitor_scene_create(state, 5, "", 1);
    scene->faults[1].clipped_share = 0.2;
    scene->faults[2].moved_deg = 0.001;
    scene->faults[3].other_rate = true;
    EXPECT(scene, 43200, "");
    scene->jitter_ns = 17; /* the older GPS receivers */
    EXPECT(scene, 43200, "");
    monitor_scene_destroy(scene);
}

static void faults_that_come_and_go_do_not_flap(void **state)
{
    struct monitor_scene *scene = monitor_scene_create(state, 4, "", 2);
    scene->faults[1] = (struct scene_faults){.off_target = true, .clipped_share = 1};
    EXPECT(scene, 20, "");
    scene->faults[1] = sound;
    EXPECT(scene, 60, "");
    scene->faults[1].off_target = true;
    scene->faults[2].clipped_share = 0.95;
    assert_int_equal(strlen(monitor_scene_run(scene, 60)), strlen("+off_target:s1 +clipping:s2 "));
    scene->faults[2].clipped_share = 0.5;
    for (int spell = 0; spell < 200; spell++) {
        scene->faults[1].off_target = spell % 2;
        EXPECT(scene, 10, "");
    }
    monitor_scene_destroy(scene);
}

static void two_stations_cannot_be_told_apart(void **state)
{
    static const struct fault_case pair_cases[] = {
        {{.off_target = true}, "no_signal", "s0 and s1"},
        {{.inverted = true}, "inverted", "cannot be told"},
        {{.other_centre = true}, "tuned_elsewhere", "cannot be told"},
        {{.at_edge = true}, "out_of_range", "s1 against s0"},
    };
    for (size_t i = 0; i < ARRAY_LENGTH(pair_cases); i++) {
        struct monitor_scene *scene = monitor_scene_create(state, 2, "", i);
        char expected[64];
        snprintf(expected, sizeof expected, "+%s: ", pair_cases[i].cause);
        scene->faults[1] = pair_cases[i].faults;
        EXPECT(scene, 600, expected);
        CHECK_CONTAINS(scene->text, pair_cases[i].words);
        scene->faults[1] = sound;
        expected[0] = '-';
        EXPECT(scene, 120, expected);
        monitor_scene_destroy(scene);
    }
}

static void the_transponder_setting_tells_two_stations_apart(void **state)
{
    struct monitor_scene *scene =
        monitor_scene_create(state, 2, "[satellite]\ntransponder = dvb-s-13e11541v22000\n", 3);
    scene->faults[0] = (struct scene_faults){.other_tag = true, .other_centre = true};
    EXPECT(scene, 600, "+tuned_elsewhere:s0 ");
    scene->faults[0] = sound;
    EXPECT(scene, 120, "-tuned_elsewhere:s0 ");
    monitor_scene_destroy(scene);
}

static void set_all(struct monitor_scene *scene, struct scene_faults faults)
{
    for (size_t i = 0; i < scene->network->station_count; i++)
        scene->faults[i] = faults;
}

static void when_all_fail_no_station_is_blamed(void **state)
{
    for (uint64_t seed = 0; seed < 30; seed++) {
        struct monitor_scene *scene = monitor_scene_create(state, 2 + seed % 9, "", seed);
        set_all(scene, (struct scene_faults){.off_target = true});
        EXPECT(scene, 400, "+no_signal: ");
        set_all(scene, sound);
        EXPECT(scene, 120, "-no_signal: ");
        set_all(scene, (struct scene_faults){.silent = true});
        EXPECT(scene, 400, "+silent: ");
        set_all(scene, sound);
        EXPECT(scene, 120, "-silent: ");
        set_all(scene, (struct scene_faults){.constant = true});
        EXPECT(scene, 400, "+no_rows: ");
        set_all(scene, sound);
        EXPECT(scene, 200, "-no_rows: ");
        monitor_scene_destroy(scene);
    }
}

static void a_station_that_stays_away_after_an_outage_is_blamed(void **state)
{
    struct monitor_scene *scene = monitor_scene_create(state, 4, "", 4);
    set_all(scene, (struct scene_faults){.silent = true});
    EXPECT(scene, 200, "+silent: ");
    scene->faults[0] = scene->faults[1] = sound;
    EXPECT(scene, 20, "");
    scene->faults[2] = sound;
    EXPECT(scene, 100, "+silent:s3 -silent: ");
    monitor_scene_destroy(scene);
}

static void several_faults_are_each_blamed(void **state)
{
    struct monitor_scene *scene = monitor_scene_create(state, 6, "", 5);
    scene->faults[0].off_target = true;
    EXPECT(scene, 120, "+off_target:s0 ");
    scene->faults[3].inverted = true;
    EXPECT(scene, 120, "+inverted:s3 ");
    scene->faults[4].silent = true;
    EXPECT(scene, 120, "+silent:s4 ");
    scene->faults[4] = sound;
    EXPECT(scene, 120, "-silent:s4 ");
    scene->faults[0] = (struct scene_faults){.inverted = true};
    scene->faults[3] = sound;
    EXPECT(scene, 400, "-inverted:s3 -off_target:s0 +inverted:s0 ");
    monitor_scene_destroy(scene);
}

static void two_inverted_stations_that_agree_are_noticed(void **state)
{
    struct monitor_scene *scene = monitor_scene_create(state, 4, "", 6);
    scene->faults[1].inverted = scene->faults[2].inverted = true;
    EXPECT(scene, 600, "+inverted: ");
    monitor_scene_destroy(scene);
}

static void with_one_station_as_hub_only_the_others_can_be_blamed(void **state)
{
    struct monitor_scene *scene =
        monitor_scene_create(state, 4, "[correlator]\nbaselines = s1\n", 7);
    scene->faults[3].off_target = true;
    EXPECT(scene, 120, "+off_target:s3 ");
    scene->faults[3] = sound;
    EXPECT(scene, 120, "-off_target:s3 ");
    scene->faults[1].off_target = true;
    EXPECT(scene, 120, "+no_signal: ");
    monitor_scene_destroy(scene);
}

static void a_clock_step_is_blamed_with_its_size_and_sign(void **state)
{
    for (uint64_t seed = 0; seed < 60; seed++) {
        size_t count = 2 + seed % 6;
        struct monitor_scene *scene = monitor_scene_create(state, count, "", seed);
        size_t station = count == 2 ? 1 : random_bits(&scene->random) % count;
        uint64_t size = 1 + seed / 12 * 3;
        double step_ns = (seed / 6 % 2 ? -150.0 : 150.0) * (double)size;
        char expected[64] = "+clock_step: ";
        if (count > 2)
            snprintf(expected, sizeof expected, "+clock_step:s%zu ", station);
        scene->faults[station].clock_ns = step_ns;
        EXPECT(scene, 60, expected);
        CHECK_CONTAINS(scene->text, "stepped by ");
        /* The mean of ten rows and the line's end have an error of about 4.5 ns together. */
        CHECK_NEAR(strtod(strstr(scene->text, "by ") + 3, NULL), step_ns, 18);
        expected[0] = '-';
        EXPECT(scene, 620, expected);
        monitor_scene_destroy(scene);
    }
}

static void glitches_gaps_and_fast_drift_are_no_steps(void **state)
{
    struct monitor_scene *scene = monitor_scene_create(state, 4, "", 8);
    scene->faults[2].clock_ns = 3000;
    EXPECT(scene, 5, "");
    scene->faults[2].clock_ns = 0;
    EXPECT(scene, 100, "");
    scene->rate_ns_per_s = 5;
    for (int burst = 0; burst < 20; burst++) {
        scene->time_s += 1740;
        EXPECT(scene, 60, "");
    }
    monitor_scene_destroy(scene);
}

static void frames_without_rows_are_noticed(void **state)
{
    struct monitor_scene *scene = monitor_scene_create(state, 3, "", 9);
    scene->faults[1].constant = true;
    EXPECT(scene, 200, "+no_rows:s1 ");
    scene->faults[1] = sound;
    EXPECT(scene, 60, "-no_rows:s1 ");
    monitor_scene_destroy(scene);

    scene = monitor_scene_create(state, 2, "", 9);
    scene->faults[1].silent = true;
    EXPECT(scene, 600, "+silent:s1 ");
    scene->faults[1] = sound;
    EXPECT(scene, 300, "-silent:s1 ");
    monitor_scene_destroy(scene);
}

static void alarms_go_by_the_data_s_time(void **state)
{
    struct monitor_scene *scene = monitor_scene_create(state, 4, "", 10);
    scene->speed = 1000;
    scene->faults[3].off_target = true;
    EXPECT(scene, 120, "+off_target:s3 ");
    scene->faults[0].silent = true; /* for two seconds by the clock */
    EXPECT(scene, 2000, "");
    scene->faults[0].silent = false;
    EXPECT(scene, 100, "");
    scene->speed = 10;
    scene->faults[0].silent = true;
    EXPECT(scene, 120, "+silent:s0 ");
    monitor_scene_destroy(scene);
}

static void send(struct monitor_scene *scene, size_t station, int64_t time_s)
{
    struct frame frame = monitor_scene_frame(scene, station, time_s);
    judge_frame(scene->state, station, &frame);
    scene->state->clock_s += 0.01;
    judge_absences(scene->state);
}

static void a_station_far_ahead_and_an_old_backlog_raise_nothing(void **state)
{
    struct monitor_scene *scene = monitor_scene_create(state, 3, "", 11);
    /* All change their frequency at the same second, which s0 reaches long before the others. */
    for (int64_t n = 0; n < 1500; n++) {
        for (size_t i = 0; i < 3; i++) {
            int64_t second = i == 0 ? n : n / 3;
            scene->faults[i].other_centre = second >= 300;
            send(scene, i, scene->time_s + second);
        }
    }
    scene->faults[1] = (struct scene_faults){.time_in_doubt = true, .clipped_share = 1};
    for (int64_t n = 0; n < 100; n++)
        send(scene, 1, scene->time_s - 5000 + n);
    assert_string_equal(scene->log, "");
    monitor_scene_destroy(scene);
}

/* Each second has a lone frame, and then the rival if there is one. */
static void hear_senders(struct monitor_scene *scene, int seconds, const struct intake_frame *rival)
{
    for (int n = 0; n < seconds; n++) {
        judge_senders(scene->state, 1, &(struct intake_frame){0});
        if (rival)
            judge_senders(scene->state, 1, rival);
    }
}

static void a_second_sender_is_named_but_a_stray_frame_is_not(void **state)
{
    const struct intake_frame rival = {.is_rival = true}, moved = {.changes_site = true};
    struct monitor_scene *scene = monitor_scene_create(state, 3, "", 14);
    for (int n = 0; n < 50; n++) {
        hear_senders(scene, 2, &moved); /* one wild position, and back */
        hear_senders(scene, 3, &rival);
        hear_senders(scene, 60, NULL);
    }
    assert_string_equal(scene->log, "");
    hear_senders(scene, 20, &rival);
    assert_string_equal(scene->log, "+duplicate:s1 ");
    hear_senders(scene, 300, &rival);
    hear_senders(scene, 30, NULL);
    hear_senders(scene, 4, &moved);
    assert_string_equal(scene->log, "+duplicate:s1 -duplicate:s1 +duplicate:s1 ");
    CHECK_CONTAINS(scene->text, "two sites");
    monitor_scene_destroy(scene);
}

static void the_centre_s_faults_are_its_own(void **state)
{
    struct monitor_scene *scene = monitor_scene_create(state, 3, "", 12);
    struct centre *centre = &scene->state->centre;
    centre->disk_bytes = 100e9;
    static const struct {
        double free_bytes;
        const char *log;
    } fills[] = {{5.1e9, ""},
                 {4.9e9, "+disk_nearly_full: "},
                 {6e9, ""},
                 {4e9, ""},
                 {7.1e9, "-disk_nearly_full: "}};
    for (size_t i = 0; i < ARRAY_LENGTH(fills); i++) {
        centre->disk_free_bytes = fills[i].free_bytes;
        EXPECT(scene, 1, fills[i].log);
    }
    assert_null(state_fault(scene->state));
    snprintf(centre->counts.store_fault, sizeof centre->counts.store_fault, "no space");
    set_all(scene, (struct scene_faults){.silent = true});
    EXPECT(scene, 600, "+store_failing: ");
    assert_string_equal(state_fault(scene->state), "no space");
    centre->counts.store_fault[0] = '\0';
    set_all(scene, sound);
    EXPECT(scene, 200, "-store_failing: ");
    monitor_scene_destroy(scene);
}

static void failing_work_is_told_until_it_has_stayed_mended(void **state)
{
    static const char *const logs[][2] = {
        [MONITOR_CORRELATION] = {"+correlation_failing: ", "-correlation_failing: "},
        [MONITOR_RESULTS] = {"+results_failing: ", "-results_failing: "}};
    struct monitor_scene *scene = monitor_scene_create(state, 3, "", 15);
    for (size_t task = 0; task < ARRAY_LENGTH(logs); task++) {
        char *trouble = scene->state->centre.trouble[task];
        snprintf(trouble, ALARM_TEXT_SIZE, "read-only");
        EXPECT(scene, 5, logs[task][0]);
        assert_string_equal(scene->text, "read-only");
        assert_true((state_fault(scene->state) != NULL) == (task == MONITOR_CORRELATION));
        trouble[0] = '\0';
        EXPECT(scene, 9, "");
        EXPECT(scene, 2, logs[task][1]);
    }
    monitor_scene_destroy(scene);
}

static void frames_dated_ahead_blame_their_clock_and_misdate_nothing(void **state)
{
    for (size_t count = 2; count < 6; count++) {
        struct monitor_scene *scene = monitor_scene_create(state, count, "", count);
        scene->faults[1].misdated_s = 1080;
        EXPECT(scene, 3, "");
        scene->faults[1] = sound;
        EXPECT(scene, 20, "+clock_ahead:s1 ");
        CHECK_CONTAINS(scene->text, "3 frames dated 18 min ahead");
        assert_int_equal(scene->state->newest_s, scene->time_s - 1);
        for (size_t i = 0; i < count; i++)
            assert_false(state_is_late(scene->state, i));
        int64_t began_s = scene->time_s;
        scene->faults[0].holdover = true;
        EXPECT(scene, 600, "+gps_lost:s0 -clock_ahead:s1 ");
        assert_int_equal(scene->state->stations[0].alarms[CAUSE_GPS_LOST].since_s, began_s);
        monitor_scene_destroy(scene);
    }
}

static void a_station_that_stops_or_trails_is_late_and_its_q_is_gone(void **state)
{
    struct monitor_scene *scene = monitor_scene_create(state, 4, "", 16);
    scene->faults[1].silent = true;
    EXPECT(scene, 15, "");
    double qs[4];
    state_station_qs(scene->state, qs);
    assert_true(state_is_late(scene->state, 1) && isnan(qs[1]));
    assert_true(!state_is_late(scene->state, 0) && qs[0] > 6);
    scene->faults[1] = (struct scene_faults){.misdated_s = -14};
    EXPECT(scene, 60, "");
    assert_true(state_is_late(scene->state, 1));
    scene->faults[1] = sound;
    EXPECT(scene, 1, "");
    assert_false(state_is_late(scene->state, 1));
    int64_t began_s = scene->time_s;
    set_all(scene, (struct scene_faults){.silent = true});
    EXPECT(scene, 300, "+silent: ");
    set_all(scene, sound);
    EXPECT(scene, 100, "-silent: ");
    assert_int_equal(scene->state->past[0].since_s, began_s);
    assert_int_equal(scene->state->past[0].until_s, began_s + 300);
    monitor_scene_destroy(scene);
}

static void new_settings_keep_alarms_by_name(void **state)
{
    struct monitor_scene *scene = monitor_scene_create(state, 5, "", 13);
    scene->faults[0].spool_full = scene->faults[2].off_target = true;
    EXPECT(scene, 120, "+spool_full:s0 +off_target:s2 ");
    struct network *network = monitor_scene_network(state, 1, 6, "");
    struct error error;
    scene->log[0] = '\0';
    CHECK_OK(state_set_network(scene->state, network, &error), error);
    assert_string_equal(scene->log, "-spool_full:s0 ");
    network_destroy(&scene->network);
    scene->network = network;
    set_all(scene, sound);
    scene->faults[1].off_target = true;
    scene->faults[3].clock_ns = 1000; /* a new delay_m */
    EXPECT(scene, 400, "");
    scene->faults[1] = sound;
    EXPECT(scene, 120, "-off_target:s2 ");
    monitor_scene_destroy(scene);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_fault_blames_its_station_alone_within_two_minutes_and_clears),
        cmocka_unit_test(one_dish_of_many_is_found),
        cmocka_unit_test(a_sound_network_raises_nothing_in_a_day),
        cmocka_unit_test(faults_that_come_and_go_do_not_flap),
        cmocka_unit_test(two_stations_cannot_be_told_apart),
        cmocka_unit_test(the_transponder_setting_tells_two_stations_apart),
        cmocka_unit_test(when_all_fail_no_station_is_blamed),
        cmocka_unit_test(a_station_that_stays_away_after_an_outage_is_blamed),
        cmocka_unit_test(several_faults_are_each_blamed),
        cmocka_unit_test(two_inverted_stations_that_agree_are_noticed),
        cmocka_unit_test(with_one_station_as_hub_only_the_others_can_be_blamed),
        cmocka_unit_test(a_clock_step_is_blamed_with_its_size_and_sign),
        cmocka_unit_test(glitches_gaps_and_fast_drift_are_no_steps),
        cmocka_unit_test(frames_without_rows_are_noticed),
        cmocka_unit_test(alarms_go_by_the_data_s_time),
        cmocka_unit_test(a_station_far_ahead_and_an_old_backlog_raise_nothing),
        cmocka_unit_test(a_second_sender_is_named_but_a_stray_frame_is_not),
        cmocka_unit_test(the_centre_s_faults_are_its_own),
        cmocka_unit_test(failing_work_is_told_until_it_has_stayed_mended),
        cmocka_unit_test(frames_dated_ahead_blame_their_clock_and_misdate_nothing),
        cmocka_unit_test(a_station_that_stops_or_trails_is_late_and_its_q_is_gone),
        cmocka_unit_test(new_settings_keep_alarms_by_name),
    };
    return cmocka_run_group_tests(tests, test_folder_create, test_folder_remove);
}
