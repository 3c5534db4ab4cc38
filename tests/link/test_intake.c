/* The centre, driven one message at a time. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <time.h>
#include <zmq.h>

#include "core/base/bytes.h"
#include "core/file/path.h"
#include "core/file/whole_file.h"
#include "core/frame/crc.h"
#include "core/link/wire.h"
#include "core/time/utc.h"
#include "host/service/intake/marks.h"
#include "tests/support/frames.h"
#include "tests/support/link.h"

#define FIRST_LOG "out/frames/north/2016-06-12/20160612_000000-000959.frames"

struct rig {
    struct test_centre *centre;
    struct test_socket north;
};

static struct rig rig_open(void **state, bool has_keys)
{
    struct test_centre *centre = test_centre_create(state, has_keys);
    test_centre_start(centre);
    return (struct rig){centre, test_socket_open(centre, 0)};
}

static void rig_stop(struct rig *rig)
{
    test_socket_close(&rig->north);
    intake_destroy(&rig->centre->intake);
}

static void rig_resume(struct rig *rig)
{
    test_centre_start(rig->centre);
    rig->north = test_socket_open(rig->centre, 0);
}

static void rig_close(struct rig *rig)
{
    rig_stop(rig);
    free(rig->centre);
}

static void store(struct rig *rig, int32_t first, int32_t count, enum outcome outcome)
{
    for (int32_t second = first; second < first + count; second++)
        assert_int_equal(test_socket_try(&rig->north, "north", second, 0), outcome);
}

static void duplicates_are_dropped_also_after_a_restart(void **state)
{
    struct rig rig = rig_open(state, true);
    store(&rig, 0, 5, OUTCOME_STORED);
    check_stored(rig.centre, "north", 5); /* while the log is open */
    store(&rig, 0, 5, OUTCOME_DUPLICATE);
    rig_stop(&rig);
    rig_resume(&rig);
    store(&rig, 0, 5, OUTCOME_DUPLICATE);
    store(&rig, 5, 2, OUTCOME_STORED);
    intake_stop(rig.centre->intake);
    check_stored(rig.centre, "north", 7);
    assert_int_equal(rig.centre->arrival_count, 7);
    rig_close(&rig);
}

static void differing_frames_of_one_second_are_all_kept(void **state)
{
    struct rig rig = rig_open(state, false);
    uint32_t lowest = UINT32_MAX;
    for (unsigned variant = 0; variant < 16; variant++) {
        struct test_frame room;
        uint32_t checksum = record_frame_checksum(test_frame_of(&room, "north", 9, variant));
        lowest = checksum < lowest ? checksum : lowest;
        assert_int_equal(test_socket_try(&rig.north, "north", 9, variant), OUTCOME_STORED);
    }
    assert_int_equal(test_socket_try(&rig.north, "north", 9, 16), OUTCOME_SURPLUS);
    assert_int_equal(test_socket_try(&rig.north, "north", 9, 3), OUTCOME_DUPLICATE);
    intake_stop(rig.centre->intake);
    assert_true(!rig.centre->arrivals[0].is_rival && rig.centre->arrivals[1].is_rival);
    struct test_reading reading = {0};
    test_reading_fill(&reading, test_archive_options(test_folder_path(state, FIRST_LOG).text), 600);
    assert_int_equal(reading.count, 1);
    assert_int_equal(record_frame_checksum(&reading.frames[0]), lowest);
    assert_int_equal(reading.unwanted + reading.damaged, 15);
    test_reading_release(&reading);
    rig_close(&rig);
}

static void a_torn_log_is_mended(void **state)
{
    struct rig rig = rig_open(state, false);
    size_t size = test_record_of(rig.north.codec, "north", 0, 0).size;
    store(&rig, 0, 3, OUTCOME_STORED);
    /* In the closing table, in the last record's samples and head, and in the first record. */
    const size_t lengths[] = {3 * size + 40, 3 * size + 5, 3 * size - 1, 2 * size + 9, 100, 0};
    for (size_t n = 0; n < sizeof lengths / sizeof *lengths; n++) {
        rig_stop(&rig);
        assert_int_equal(truncate(test_folder_path(state, FIRST_LOG).text, (off_t)lengths[n]), 0);
        rig_resume(&rig);
        int32_t whole = (int32_t)(lengths[n] / size);
        store(&rig, 0, whole, OUTCOME_DUPLICATE);
        store(&rig, whole, 4 - whole, OUTCOME_STORED);
        check_stored(rig.centre, "north", 4);
    }
    rig_close(&rig);
}

static void a_full_disk_leaves_frames_unacknowledged(void **state)
{
    struct rig rig = rig_open(state, false);
    size_t size = test_record_of(rig.north.codec, "north", 0, 0).size;
    for (int32_t held = 0; held <= 2; held += 2) {
        test_limit_files((size_t)held * size + size / 2);
        enum outcome outcome = test_socket_try(&rig.north, "north", held, 0);
        test_limit_files(0);
        assert_int_equal(outcome, OUTCOME_NOT_STORED);
        CHECK_CONTAINS(intake_counts(rig.centre->intake, NULL).store_fault, "000959.frames: File");
        check_stored(rig.centre, "north", (size_t)held);
        store(&rig, held, 2, OUTCOME_STORED);
        assert_string_equal(intake_counts(rig.centre->intake, NULL).store_fault, "");
    }
    intake_stop(rig.centre->intake);
    check_stored(rig.centre, "north", 4);
    assert_int_equal(rig.centre->arrival_count, 4);
    rig_close(&rig);
}

static size_t list_unsettled(struct rig *rig, struct intake_block first_two[2])
{
    struct error error;
    struct intake_block *blocks;
    size_t count;
    CHECK_OK(intake_unsettled(rig->centre->intake, &blocks, &count, &error), error);
    memcpy(first_two, blocks, (count < 2 ? count : 2) * sizeof *blocks);
    free(blocks);
    return count;
}

static void blocks_stay_unsettled_until_their_tables_are_current(void **state)
{
    struct rig rig = rig_open(state, false);
    struct intake_block blocks[2] = {{0}};
    store(&rig, 86400, 1, OUTCOME_STORED);
    store(&rig, 4199, 1, OUTCOME_STORED);
    rig_stop(&rig);
    /* These names are a stored format. */
    assert_int_equal(
        access(test_folder_path(state, "out/state/intake/2016-06-12_0100.unsettled").text, F_OK),
        0);
    rig_resume(&rig);
    assert_int_equal(list_unsettled(&rig, blocks), 2);
    assert_true(blocks[0].day == TEST_DAY && blocks[0].first == 3600 && blocks[1].first == 85800);

    store(&rig, 3600, 1, OUTCOME_STORED);
    store(&rig, 86400, 1, OUTCOME_DUPLICATE);
    assert_false(intake_settle(rig.centre->intake, blocks[0]));
    assert_true(intake_settle(rig.centre->intake, blocks[1]));

    store(&rig, 3601, 1, OUTCOME_STORED);
    intake_stop(rig.centre->intake);
    assert_int_equal(list_unsettled(&rig, blocks), 1);
    assert_false(intake_settle(rig.centre->intake, rig.centre->arrivals[2].block));
    assert_true(intake_settle(rig.centre->intake, rig.centre->arrivals[3].block));
    rig_stop(&rig);
    rig_resume(&rig);
    assert_int_equal(list_unsettled(&rig, blocks), 0);
    rig_close(&rig);
}

static void a_block_that_is_being_written_cannot_be_settled(void **state)
{
    struct error error;
    struct marks *marks = marks_open(test_folder_path(state, "out").text, &error);
    struct intake_block block = {TEST_DAY, 600, UINT64_MAX};
    assert_int_equal(marks_begin(marks, block, &error), VERDICT_SOUND);
    assert_int_equal(marks_begin(marks, block, &error), VERDICT_SOUND);
    marks_end(marks, block);
    assert_false(marks_settle(marks, block));
    marks_end(marks, block);
    assert_true(marks_settle(marks, block));
    marks_close(&marks);
}

static void only_settled_days_expire_and_then_stay_closed(void **state)
{
    struct error error;
    struct rig rig = rig_open(state, false);
    struct intake_block blocks[2] = {{0}};
    store(&rig, 0, 2, OUTCOME_STORED);
    test_folder_write(state, "out/frames/notes.txt", "mine", 4);
    CHECK_OK(intake_expire(rig.centre->intake, TEST_DAY + 1, &error), error);
    list_unsettled(&rig, blocks);
    assert_true(intake_settle(rig.centre->intake, blocks[0]));
    CHECK_OK(intake_expire(rig.centre->intake, TEST_DAY, &error), error);
    check_stored(rig.centre, "north", 2);
    CHECK_OK(intake_expire(rig.centre->intake, TEST_DAY + 1, &error), error);
    assert_int_equal(access(test_folder_path(state, "out/frames/north/2016-06-12").text, F_OK), -1);
    store(&rig, 2, 1, OUTCOME_EXPIRED);
    rig_stop(&rig);
    rig_resume(&rig);
    assert_int_equal(
        access(test_folder_path(state, "out/state/intake/2016-06-12.expired").text, F_OK), 0);
    store(&rig, 0, 1, OUTCOME_EXPIRED);
    CHECK_CONTAINS(rig.north.reason, "2016-06-12 have expired");
    check_stored(rig.centre, "north", 0);
    assert_int_equal(list_unsettled(&rig, blocks), 0);
    rig_close(&rig);
}

static void report_backlog(struct rig *rig, uint64_t backlog)
{
    struct station_status status = {.receiver = receiver_status_unknown(),
                                    .spool.backlog = backlog};
    uint8_t body[STATUS_MAX_BYTES];
    struct message message = {.type = MESSAGE_STATUS, .text = "north", .body = body};
    message.body_size = status_encode(&status, body);
    assert_true(wire_send(rig->north.socket, &message));
    assert_int_equal(test_socket_answer(&rig->north), OUTCOME_STORED);
}

/* The same frame each time: duplicates also tell what the station is sending. */
static void send_next_day(struct rig *rig, size_t count)
{
    struct error error;
    struct test_frame room;
    test_frame_of(&room, "north", 0, 0);
    room.frame.day++;
    struct record record;
    CHECK_OK(record_encode(rig->north.codec, &room.frame, &record, &error), error);
    for (size_t n = 0; n < count; n++) {
        test_socket_send(&rig->north, "north", n, record);
        assert_true(test_socket_answer(&rig->north) <= OUTCOME_DUPLICATE);
    }
}

static bool expires(struct rig *rig, int32_t day)
{
    struct error error;
    struct intake_block blocks[2] = {{0}};
    for (size_t n = list_unsettled(rig, blocks); n-- > 0;)
        assert_true(intake_settle(rig->centre->intake, blocks[n]));
    CHECK_OK(intake_expire(rig->centre->intake, TEST_DAY + 9, &error), error);
    char path[2 * sizeof rig->centre->out_dir.text];
    snprintf(path, sizeof path, "%s/frames/north/%s", rig->centre->out_dir.text,
             utc_format_day(day).text);
    return access(path, F_OK) != 0;
}

static void a_day_is_kept_until_the_backlog_has_passed_it(void **state)
{
    struct rig rig = rig_open(state, false);
    report_backlog(&rig, 100000);
    store(&rig, 0, 2, OUTCOME_STORED);
    assert_false(expires(&rig, TEST_DAY));
    send_next_day(&rig, 255);
    assert_false(expires(&rig, TEST_DAY));
    store(&rig, 2, 1, OUTCOME_STORED);
    send_next_day(&rig, 512);
    assert_true(expires(&rig, TEST_DAY));
    assert_false(expires(&rig, TEST_DAY + 1));
    report_backlog(&rig, 0);
    assert_true(expires(&rig, TEST_DAY + 1));
    rig_close(&rig);
}

static void restart(struct rig *rig)
{
    rig_stop(rig);
    rig_resume(rig);
}

static void a_restart_does_not_expire_a_backlog(void **state)
{
    struct rig rig = rig_open(state, false);
    report_backlog(&rig, 100000);
    send_next_day(&rig, 1);
    store(&rig, 0, 2, OUTCOME_STORED);
    /* Before the acknowledgement, so a kill would do no harm either. */
    assert_int_equal(access(test_folder_path(state, "out/state/intake/awaited/north").text, F_OK),
                     0);
    for (int round = 0; round < 2; round++) {
        restart(&rig);
        assert_false(expires(&rig, TEST_DAY));
        report_backlog(&rig, 100000);
        send_next_day(&rig, 3);
        assert_false(expires(&rig, TEST_DAY));
    }
    store(&rig, 2, 1, OUTCOME_STORED);
    report_backlog(&rig, 0);
    /* What it has spooled since is of its newest day or later. */
    restart(&rig);
    assert_true(expires(&rig, TEST_DAY));
    assert_false(expires(&rig, TEST_DAY + 1));
    report_backlog(&rig, 0);
    assert_true(expires(&rig, TEST_DAY + 1));
    rig_close(&rig);
}

static void a_station_is_awaited_until_it_leaves_the_list(void **state)
{
    static const char version_1[] = "geotdoa-awaited-1 2016-06-13\n";
    struct error error;
    CHECK_OK(path_make_folders(test_folder_path(state, "out/state/intake/awaited").text, &error),
             error);
    test_folder_write(state, "out/state/intake/awaited/south", version_1, strlen(version_1));
    struct rig rig = rig_open(state, false);
    store(&rig, 0, 1, OUTCOME_STORED);
    send_next_day(&rig, 1);
    assert_true(expires(&rig, TEST_DAY));
    assert_false(expires(&rig, TEST_DAY + 1));
    CHECK_OK(
        intake_set_stations(rig.centre->intake, &(struct intake_station){"north", NULL}, 1, &error),
        error);
    assert_true(expires(&rig, TEST_DAY + 1));
    rig_close(&rig);
}

static void a_station_sends_only_as_itself(void **state)
{
    struct rig rig = rig_open(state, true);
    assert_int_equal(test_socket_try(&rig.north, "south", 0, 0), OUTCOME_WRONG_NAME);
    CHECK_CONTAINS(rig.north.reason, "the key of north cannot send as south");
    test_socket_send(&rig.north, "north", 1, test_record_of(rig.north.codec, "south", 0, 0));
    assert_int_equal(test_socket_answer(&rig.north), OUTCOME_WRONG_NAME);
    assert_int_equal(test_centre_count(rig.centre, "north", OUTCOME_WRONG_NAME), 2);
    assert_int_equal(test_centre_count(rig.centre, "south", OUTCOME_WRONG_NAME), 0);
    check_stored(rig.centre, "north", 0);
    check_stored(rig.centre, "south", 0);
    assert_int_equal(test_socket_try(&rig.north, "NORTH", 0, 0), OUTCOME_STORED);
    rig_close(&rig);
}

static void a_new_list_holds_for_open_connections(void **state)
{
    struct error error;
    struct rig rig = rig_open(state, true);
    struct intake *intake = rig.centre->intake;
    const char *key = rig.centre->keys[0].public_key;
    store(&rig, 0, 1, OUTCOME_STORED);
    assert_false(
        intake_set_stations(intake, (struct intake_station[]){{"a", key}, {"b", key}}, 2, &error));
    CHECK_CONTAINS(error.text, "a and b have the same public_key");
    store(&rig, 1, 1, OUTCOME_STORED);
    CHECK_OK(intake_set_stations(intake, &(struct intake_station){"north", NULL}, 1, &error),
             error);
    store(&rig, 2, 1, OUTCOME_UNKNOWN_KEY);
    CHECK_OK(intake_set_stations(intake, &(struct intake_station){"../up", key}, 1, &error), error);
    assert_int_equal(test_socket_try(&rig.north, "../up", 0, 0), OUTCOME_STORED);
    assert_int_equal(access(test_folder_path(state, "out/frames/%2E.%2Fup/2016-06-12").text, F_OK),
                     0);
    rig_close(&rig);
}

static void counts_follow_a_name_through_changes_of_case(void **state)
{
    static const char *const spellings[] = {"North", "NORTH", "north"};
    struct error error;
    struct rig rig = rig_open(state, false);
    for (int32_t n = 0; n < 3; n++) {
        const struct intake_station list[] = {{"zenith", NULL}, {spellings[n], NULL}, {"a", NULL}};
        CHECK_OK(intake_set_stations(rig.centre->intake, list, 3, &error), error);
        assert_int_equal(test_socket_try(&rig.north, "north", n, 0), OUTCOME_STORED);
        assert_int_equal(test_centre_count(rig.centre, spellings[n], OUTCOME_STORED), n + 1);
        assert_int_equal(test_socket_try(&rig.north, "south", n, 0), OUTCOME_UNKNOWN_STATION);
    }
    assert_int_equal(test_centre_count(rig.centre, "zenith", OUTCOME_STORED), 0);
    rig_close(&rig);
}

static enum outcome try_bytes(struct rig *rig, const void *bytes, size_t size)
{
    assert_int_equal(zmq_send(rig->north.socket, bytes, size, 0), size);
    return test_socket_answer(&rig->north);
}

static enum outcome try_record(struct rig *rig, struct record record)
{
    test_socket_send(&rig->north, "north", 77, record);
    enum outcome outcome = test_socket_answer(&rig->north);
    assert_int_equal(rig->north.id, 77);
    return outcome;
}

static enum outcome try_ahead(struct rig *rig, time_t ahead_s)
{
    struct error error;
    struct test_frame room;
    struct record record;
    time_t when = time(NULL) + ahead_s;
    test_frame_of(&room, "north", (int32_t)(when % 86400), 0);
    room.frame.day = (int32_t)(when / 86400);
    CHECK_OK(record_encode(rig->north.codec, &room.frame, &record, &error), error);
    return try_record(rig, record);
}

static void bad_messages_are_counted_and_answered(void **state)
{
    struct rig rig = rig_open(state, true);
    assert_int_equal(try_bytes(&rig, "", 0), OUTCOME_MALFORMED);
    assert_int_equal(try_bytes(&rig, "GET / HTTP/1.1\r\n\r\n", 18), OUTCOME_MALFORMED);
    assert_int_equal(try_bytes(&rig,
                               "\x89GTL\1\0\2\0idididid"
                               "north\0cut",
                               25),
                     OUTCOME_MALFORMED);
    assert_int_equal(try_bytes(&rig,
                               "\x89GTL\1\0\3\0idididid"
                               "north",
                               22),
                     OUTCOME_MALFORMED);
    assert_int_equal(try_bytes(&rig,
                               "\x89GTL\2\0\1\0idididid"
                               "north",
                               22),
                     OUTCOME_VERSION);

    uint8_t *bytes = test_calloc(1, MESSAGE_MAX_BYTES);
    assert_int_equal(try_record(&rig, (struct record){bytes, MESSAGE_MAX_BYTES}),
                     OUTCOME_OVERSIZED);
    struct record sound = test_record_of(rig.north.codec, "north", 0, 0);
    struct message message = {MESSAGE_FRAME, OUTCOME_STORED, 1, "north", sound.bytes, sound.size};
    message_encode(&message, bytes);
    for (int part = 0; part < 50; part++)
        assert_true(zmq_send(rig.north.socket, bytes, message_size(&message), ZMQ_SNDMORE) > 0);
    assert_int_equal(try_bytes(&rig, bytes, message_size(&message)), OUTCOME_MALFORMED);

    memcpy(bytes, sound.bytes, sound.size);
    assert_int_equal(try_record(&rig, (struct record){bytes, sound.size - 1}), OUTCOME_MALFORMED);
    bytes[500] ^= 1;
    assert_int_equal(try_record(&rig, (struct record){bytes, sound.size}), OUTCOME_MALFORMED);
    CHECK_CONTAINS(rig.north.reason, "checksum");
    bytes[4] = RECORD_VERSION + 1;
    bytes_put(bytes + 24, crc_update(0, bytes, 24), 4);
    assert_int_equal(try_record(&rig, (struct record){bytes, sound.size}), OUTCOME_VERSION);
    test_free(bytes);
    assert_int_equal(try_ahead(&rig, 7200), OUTCOME_FUTURE);

    const uint64_t expected[OUTCOME_COUNT] = {[OUTCOME_MALFORMED] = 7,
                                              [OUTCOME_OVERSIZED] = 1,
                                              [OUTCOME_VERSION] = 2,
                                              [OUTCOME_FUTURE] = 1};
    struct intake_counts counts = intake_counts(rig.centre->intake, "north");
    assert_memory_equal(counts.frames, expected, sizeof expected);
    check_stored(rig.centre, "north", 0);
    assert_int_equal(try_ahead(&rig, 1800), OUTCOME_STORED);
    rig_close(&rig);
}

/* The store is held up while both stations queue, so the order does not depend on timing. */
static void a_flood_does_not_starve_another_station(void **state)
{
    enum { FLOOD = 3000, HELD = 512, SHARE = 256 };
    struct rig rig = rig_open(state, true);
    struct test_socket south = test_socket_open(rig.centre, 1);
    pthread_mutex_lock(&rig.centre->gate);
    for (int32_t second = 0; second < FLOOD; second++) {
        test_socket_send(&rig.north, "north", 0,
                         test_record_of(rig.north.codec, "north", second, 0));
        WAIT_UNTIL(test_centre_count(rig.centre, "north", OUTCOME_STORED) == 1);
    }
    WAIT_UNTIL(test_centre_count(rig.centre, "north", OUTCOME_BUSY) == FLOOD - HELD);
    for (int32_t second = 0; second < SHARE + 1; second++)
        test_socket_send(&south, "south", 0, test_record_of(south.codec, "south", second, 0));
    assert_int_equal(test_socket_try(&south, "nobody", 0, 0), OUTCOME_WRONG_NAME);
    pthread_mutex_unlock(&rig.centre->gate);
    for (int32_t second = 0; second < SHARE + 1; second++)
        assert_int_equal(test_socket_answer(&south), OUTCOME_STORED);
    intake_stop(rig.centre->intake);

    assert_int_equal(rig.centre->arrival_count, HELD + SHARE + 1);
    for (size_t n = 0, north_count = 0; n < rig.centre->arrival_count; n++) {
        const struct test_arrival *arrival = &rig.centre->arrivals[n];
        north_count += arrival->station == 'n';
        assert_true(arrival->station == 'n' || north_count <= (size_t)arrival->second + 2);
    }
    test_socket_close(&south);
    rig_close(&rig);
}

static void without_keys_only_loopback_is_allowed(void **state)
{
    struct error error;
    struct test_centre *centre = test_centre_create(state, false);
    struct intake_station stations[TEST_STATIONS];
    struct intake_options options = test_centre_options(centre, stations);
    const char *refused[] = {"tcp://*:0",
                             "tcp://0.0.0.0:0",
                             "tcp://[::]:0",
                             "tcp://127.0.0.1.x:0",
                             "tcp://",
                             "127.0.0.1:0",
                             ""};
    for (size_t n = 0; n < sizeof refused / sizeof *refused; n++) {
        options.listen = refused[n];
        assert_null(intake_create(&options, &error));
        assert_int_equal(error.kind, ERROR_USAGE);
        CHECK_CONTAINS(error.text, "only on loopback");
    }
    options.listen = "tcp://localhost:*";
    centre->intake = intake_create(&options, &error);
    CHECK_OK(centre->intake && intake_start(centre->intake, &error), error);
    CHECK_CONTAINS(intake_address(centre->intake), "tcp://127.0.0.1:");
    assert_null(intake_create(&options, &error));
    CHECK_CONTAINS(error.text, "another service is using");
    /* Only a lock on a file reaches another machine over NFS. */
    assert_null(file_lock_try(test_folder_path(state, "out/state/intake").text, "held in", &error));
    struct rig rig = {centre, test_socket_open(centre, 0)};
    assert_int_equal(test_socket_try(&rig.north, "east", 0, 0), OUTCOME_UNKNOWN_STATION);
    assert_int_equal(test_centre_count(centre, NULL, OUTCOME_UNKNOWN_STATION), 1);
    rig_close(&rig);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        FOLDER_TEST(duplicates_are_dropped_also_after_a_restart),
        FOLDER_TEST(differing_frames_of_one_second_are_all_kept),
        FOLDER_TEST(a_torn_log_is_mended),
        FOLDER_TEST(a_full_disk_leaves_frames_unacknowledged),
        FOLDER_TEST(blocks_stay_unsettled_until_their_tables_are_current),
        FOLDER_TEST(a_block_that_is_being_written_cannot_be_settled),
        FOLDER_TEST(only_settled_days_expire_and_then_stay_closed),
        FOLDER_TEST(a_day_is_kept_until_the_backlog_has_passed_it),
        FOLDER_TEST(a_restart_does_not_expire_a_backlog),
        FOLDER_TEST(a_station_is_awaited_until_it_leaves_the_list),
        FOLDER_TEST(a_station_sends_only_as_itself),
        FOLDER_TEST(a_new_list_holds_for_open_connections),
        FOLDER_TEST(counts_follow_a_name_through_changes_of_case),
        FOLDER_TEST(bad_messages_are_counted_and_answered),
        FOLDER_TEST(a_flood_does_not_starve_another_station),
        FOLDER_TEST(without_keys_only_loopback_is_allowed),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
