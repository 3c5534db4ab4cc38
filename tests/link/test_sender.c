/* Stations and the centre together, through a relay. */
#include <stdlib.h>
#include <string.h>

#include "core/base/random.h"
#include "core/link/wire.h"
#include "tests/support/link.h"
#include "tests/support/relay.h"

struct rig {
    struct test_centre *centre;
    struct relay *relay;
    struct test_sender north;
};

/* The link is cut, and the sender is not yet started. */
static void rig_open(struct rig *rig, void **state, double delay_s)
{
    rig->centre = test_centre_create(state, true);
    rig->relay = relay_create(delay_s);
    test_centre_start(rig->centre);
    test_sender_prepare(&rig->north, state, rig->centre, 0, relay_address(rig->relay));
}

static void rig_connect(struct rig *rig)
{
    relay_aim(rig->relay, intake_address(rig->centre->intake));
}

static void rig_finish(struct rig *rig, size_t count)
{
    assert_true(sender_drain(rig->north.sender, TEST_PATIENCE_S));
    intake_stop(rig->centre->intake);
    check_stored(rig->centre, "north", count);
    assert_int_equal(rig->centre->arrival_count, count);
}

static void rig_close(struct rig *rig)
{
    sender_destroy(&rig->north.sender);
    relay_destroy(&rig->relay);
    intake_destroy(&rig->centre->intake);
    free(rig->centre);
}

static bool has_trouble(struct rig *rig, const char *part)
{
    return strstr(sender_state(rig->north.sender).trouble, part) != NULL;
}

static void a_replay_larger_than_the_spool_arrives_whole(void **state)
{
    struct rig rig;
    rig_open(&rig, state, 0);
    rig_connect(&rig);
    rig.north.options.spool_limit_bytes = 100000;
    test_sender_start(&rig.north);
    struct receiver_status receiver = {.gps = GPS_LOCKED, .satellites = 9, .source = "replay"};
    sender_report(rig.north.sender, &receiver);
    test_sender_offer(&rig.north, 0, 1500);
    rig_finish(&rig, 1500);
    const struct station_status *status = &rig.centre->status;
    assert_true(status->spool.backlog == 0 && status->spool.acknowledged == 1500);
    assert_true(status->spool.dropped == 0 && status->receiver.satellites == 9);
    rig_close(&rig);
    assert_int_equal(unlink(test_folder_path(state, "north/.lock").text), 0);
    assert_int_equal(rmdir(rig.north.spool_dir.text), 0);
}

static void after_an_outage_the_newest_goes_first(void **state)
{
    struct rig rig;
    rig_open(&rig, state, 0);
    test_sender_start(&rig.north);
    test_sender_offer(&rig.north, 0, 700);
    assert_false(sender_drain(rig.north.sender, 1.1));
    rig_connect(&rig);
    rig_finish(&rig, 700);
    for (size_t n = 0; n < 700; n++)
        assert_int_equal(rig.centre->arrivals[n].second, n ? n - 1 : 699);
    rig_close(&rig);
}

static void a_current_frame_overtakes_the_backlog(void **state)
{
    struct rig rig;
    rig_open(&rig, state, 0);
    test_sender_start(&rig.north);
    test_sender_offer(&rig.north, 0, 700);
    sender_destroy(&rig.north.sender);
    pthread_mutex_lock(&rig.centre->gate);
    rig_connect(&rig);
    test_sender_start(&rig.north);
    WAIT_UNTIL(test_centre_count(rig.centre, "north", OUTCOME_STORED) == 1);
    test_sender_offer(&rig.north, 700, 1);
    pthread_mutex_unlock(&rig.centre->gate);
    rig_finish(&rig, 701);
    size_t place = 0;
    while (rig.centre->arrivals[place].second != 700)
        place++;
    assert_in_range(place, 1, 8);
    rig_close(&rig);
}

static void capture_goes_on_without_a_centre(void **state)
{
    struct rig rig;
    struct error error;
    struct test_frame room;
    rig_open(&rig, state, 0);
    rig.north.options.spool_limit_bytes = 100000;
    test_sender_start(&rig.north);
    for (int32_t second = 0; second < 300; second++)
        CHECK_OK(sender_put(rig.north.sender, test_frame_of(&room, "north", second, 0), &error),
                 error);
    struct spool_status spool = sender_state(rig.north.sender).spool;
    assert_true(spool.full && spool.dropped > 200 && spool.dropped + spool.backlog == 300);
    rig_connect(&rig);
    assert_true(sender_drain(rig.north.sender, TEST_PATIENCE_S));
    intake_stop(rig.centre->intake);
    assert_int_equal(rig.centre->arrival_count, spool.backlog);
    assert_in_range(rig.centre->arrivals[0].second, 292, 299);
    assert_int_equal(rig.centre->status.spool.dropped, spool.dropped);
    rig_close(&rig);
}

static void cuts_and_restarts_lose_and_repeat_nothing(void **state)
{
    enum { ROUNDS = 15, FRAMES = 150 };
    struct rig rig;
    rig_open(&rig, state, 0.002);
    rig_connect(&rig);
    test_sender_start(&rig.north);
    struct random random = {3};
    for (int32_t round = 0; round < ROUNDS; round++) {
        uint64_t stored = test_centre_count(rig.centre, "north", OUTCOME_STORED);
        uint64_t more = 1 + random_bits(&random) % (FRAMES / 2);
        test_sender_offer(&rig.north, round * FRAMES, FRAMES);
        WAIT_UNTIL(test_centre_count(rig.centre, "north", OUTCOME_STORED) >= stored + more);
        if (round % 3 == 0) {
            sender_destroy(&rig.north.sender);
            test_sender_start(&rig.north);
            continue;
        }
        relay_set(rig.relay, RELAY_CUT);
        if (round % 3 == 1) {
            intake_destroy(&rig.centre->intake);
            test_centre_start(rig.centre);
        }
        rig_connect(&rig);
    }
    rig_finish(&rig, (size_t)ROUNDS * FRAMES);
    rig_close(&rig);
}

static void a_link_that_falls_silent_is_made_anew(void **state)
{
    struct rig rig;
    rig_open(&rig, state, 0);
    rig.north.options.timeout_s = 1;
    rig_connect(&rig);
    test_sender_start(&rig.north);
    WAIT_UNTIL(sender_state(rig.north.sender).connected);
    relay_set(rig.relay, RELAY_SILENT);
    test_sender_offer(&rig.north, 0, 20);
    WAIT_UNTIL(has_trouble(&rig, "does not answer"));
    relay_set(rig.relay, RELAY_OPEN);
    rig_finish(&rig, 20);
    rig_close(&rig);
}

static void frames_wait_out_the_centres_full_disk(void **state)
{
    struct rig rig;
    rig_open(&rig, state, 0);
    test_sender_start(&rig.north);
    test_sender_offer(&rig.north, 0, 200);
    test_limit_files(50000);
    rig_connect(&rig);
    WAIT_UNTIL(has_trouble(&rig, "the centre cannot store frames"));
    test_limit_files(0);
    assert_true(sender_drain(rig.north.sender, TEST_PATIENCE_S));
    assert_string_equal(sender_state(rig.north.sender).trouble, "");
    rig_finish(&rig, 200);
    rig_close(&rig);
}

static void a_refused_frame_does_not_hold_up_the_rest(void **state)
{
    struct rig rig;
    struct error error;
    struct test_frame room;
    rig_open(&rig, state, 0);
    test_sender_start(&rig.north);
    test_frame_of(&room, "north", 0, 0);
    room.frame.day = RECORD_LAST_DAY;
    for (int n = 0; n < 20; n++)
        CHECK_OK(sender_put(rig.north.sender, &room.frame, &error), error);
    test_sender_offer(&rig.north, 0, 10);
    rig_connect(&rig);
    rig_finish(&rig, 10);
    assert_int_equal(test_centre_count(rig.centre, "north", OUTCOME_FUTURE), 20);
    assert_int_equal(rig.centre->status.spool.refused, 20);
    rig_close(&rig);
}

/* A centre by hand, which hears statuses and calls every frame one of the future. */
static void answer_as_slow_centre(void *socket)
{
    struct error error;
    uint8_t route[255], bytes[2000];
    int route_size = zmq_recv(socket, route, sizeof route, ZMQ_DONTWAIT);
    if (route_size < 0)
        return;
    struct message asked;
    CHECK_OK(
        message_decode(bytes, (size_t)zmq_recv(socket, bytes, sizeof bytes, 0), &asked, &error),
        error);
    enum outcome outcome = asked.type == MESSAGE_FRAME ? OUTCOME_FUTURE : OUTCOME_STORED;
    zmq_send(socket, route, (size_t)route_size, ZMQ_SNDMORE);
    assert_true(
        wire_send(socket, &(struct message){MESSAGE_ANSWER, outcome, asked.id, "", NULL, 0}));
}

static void a_centre_with_a_slow_clock_loses_nothing(void **state)
{
    struct rig rig;
    struct error error;
    rig_open(&rig, state, 0);
    char address[64];
    void *context = zmq_ctx_new(), *socket = wire_open(context, ZMQ_ROUTER, "", &error);
    assert_true(
        wire_set_number(socket, ZMQ_CURVE_SERVER, 1) &&
        wire_set_text(socket, ZMQ_CURVE_SECRETKEY, rig.centre->keys[TEST_STATIONS].secret_key));
    assert_int_equal(zmq_bind(socket, "tcp://127.0.0.1:0"), 0);
    zmq_getsockopt(socket, ZMQ_LAST_ENDPOINT, address, &(size_t){sizeof address});
    relay_aim(rig.relay, address);
    test_sender_start(&rig.north);
    test_sender_offer(&rig.north, 0, 10);
    WAIT_UNTIL((answer_as_slow_centre(socket), has_trouble(&rig, "the centre's clock is behind")));
    relay_set(rig.relay, RELAY_CUT);
    zmq_close(socket);
    wire_end(context);
    rig_connect(&rig);
    rig_finish(&rig, 10);
    rig_close(&rig);
}

static void expect_refusal(struct rig *rig, struct sender_options wrong, const char *trouble)
{
    struct sender_options right = rig->north.options;
    rig->north.options = wrong;
    test_sender_start(&rig->north);
    WAIT_UNTIL(has_trouble(rig, trouble));
    assert_false(sender_state(rig->north.sender).connected);
    assert_int_equal(sender_state(rig->north.sender).spool.backlog, 5);
    assert_int_equal(test_centre_count(rig->centre, NULL, OUTCOME_STORED), 0);
    sender_destroy(&rig->north.sender);
    rig->north.options = right;
}

static void wrong_keys_are_refused_and_lose_nothing(void **state)
{
    struct rig rig;
    struct error error;
    rig_open(&rig, state, 0);
    test_sender_start(&rig.north);
    test_sender_offer(&rig.north, 0, 5);
    sender_destroy(&rig.north.sender);
    rig.north.options.address = intake_address(rig.centre->intake);

    struct key_pair stranger;
    struct test_path path = test_folder_path(state, "stranger.key");
    CHECK_OK(key_file_create(path.text, &stranger, &error), error);
    struct sender_options wrong = rig.north.options;
    wrong.secret_key_file = path.text;
    expect_refusal(&rig, wrong, "does not know this station's key");
    assert_true(test_centre_count(rig.centre, NULL, OUTCOME_UNKNOWN_KEY) > 0);
    CHECK_CONTAINS(intake_counts(rig.centre->intake, NULL).refusal, stranger.public_key);
    wrong.secret_key_file = rig.centre->key_files[1].text;
    expect_refusal(&rig, wrong, "the key of south cannot send as north");
    wrong = rig.north.options;
    wrong.centre_key = stranger.public_key;
    expect_refusal(&rig, wrong, "is the service's public_key the right one?");
    wrong.centre_key = NULL;
    assert_null(sender_create(&wrong, &error));
    CHECK_CONTAINS(error.text, "[service] has no public_key");
    wrong.public_key = wrong.secret_key_file = NULL;
    expect_refusal(&rig, wrong, "does it ask for keys?");

    wrong.address = "centre:5555";
    assert_null(sender_create(&wrong, &error));
    CHECK_CONTAINS(error.text, "centre:5555 is not an address");
    char mistyped[300];
    snprintf(mistyped, sizeof mistyped, "%sx", rig.north.options.address);
    wrong.address = mistyped;
    assert_null(sender_create(&wrong, &error));
    CHECK_CONTAINS(error.text, "does not end in a port from 1 to 65535");
    test_sender_start(&rig.north);
    rig_finish(&rig, 5);
    rig_close(&rig);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        FOLDER_TEST(a_replay_larger_than_the_spool_arrives_whole),
        FOLDER_TEST(after_an_outage_the_newest_goes_first),
        FOLDER_TEST(a_current_frame_overtakes_the_backlog),
        FOLDER_TEST(capture_goes_on_without_a_centre),
        FOLDER_TEST(cuts_and_restarts_lose_and_repeat_nothing),
        FOLDER_TEST(a_link_that_falls_silent_is_made_anew),
        FOLDER_TEST(frames_wait_out_the_centres_full_disk),
        FOLDER_TEST(a_refused_frame_does_not_hold_up_the_rest),
        FOLDER_TEST(a_centre_with_a_slow_clock_loses_nothing),
        FOLDER_TEST(wrong_keys_are_refused_and_lose_nothing),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
