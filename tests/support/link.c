#include "tests/support/link.h"

#include <math.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>

#include "core/base/array.h"
#include "core/link/wire.h"
#include "core/text/text.h"
#include "tests/support/frames.h"

void test_limit_files(size_t bytes)
{
    struct rlimit limit;
    assert_int_equal(getrlimit(RLIMIT_FSIZE, &limit), 0);
    limit.rlim_cur = bytes ? bytes : limit.rlim_max;
    signal(SIGXFSZ, SIG_IGN);
    assert_int_equal(setrlimit(RLIMIT_FSIZE, &limit), 0);
}

const char *test_station(size_t station)
{
    return station == 0 ? "north" : "south";
}

const struct frame *test_frame_of(struct test_frame *room, const char *station, int32_t second,
                                  unsigned variant)
{
    struct random random = random_stream(text_hash(station) + variant, (uint64_t)second);
    for (size_t n = 0; n < sizeof room->samples; n++)
        room->samples[n] = (int8_t)random_bits(&random);
    room->frame = (struct frame){.station = station,
                                 .day = TEST_DAY,
                                 .second = second,
                                 .rate_hz = 50e6,
                                 .nominal_rate_hz = 50e6,
                                 .tag = "DVB-S",
                                 .scale = 1,
                                 .count = sizeof room->samples,
                                 .samples = room->samples,
                                 .satellites = 7,
                                 .gps = {NAN, NAN, NAN},
                                 .header = ""};
    return &room->frame;
}

struct record test_record_of(struct record_codec *codec, const char *station, int32_t second,
                             unsigned variant)
{
    struct error error;
    struct test_frame room;
    struct record record;
    CHECK_OK(record_encode(codec, test_frame_of(&room, station, second, variant), &record, &error),
             error);
    return record;
}

static void take_frame(void *context, const struct intake_frame *stored)
{
    struct test_centre *centre = context;
    pthread_mutex_lock(&centre->gate);
    pthread_mutex_unlock(&centre->gate);
    pthread_mutex_lock(&centre->lock);
    if (centre->arrival_count < TEST_ARRIVALS)
        centre->arrivals[centre->arrival_count++] = (struct test_arrival){
            stored->frame->station[0], stored->frame->second, stored->is_rival, stored->block};
    pthread_mutex_unlock(&centre->lock);
}

static void take_status(void *context, const char *station, const struct station_status *status)
{
    struct test_centre *centre = context;
    pthread_mutex_lock(&centre->lock);
    if (strcmp(station, test_station(0)) == 0)
        centre->status = *status;
    pthread_mutex_unlock(&centre->lock);
}

struct test_centre *test_centre_create(void **state, bool has_keys)
{
    struct error error;
    struct test_centre *centre = calloc(1, sizeof *centre);
    if (!centre)
        abort();
    centre->out_dir = test_folder_path(state, "out");
    centre->has_keys = has_keys;
    pthread_mutex_init(&centre->gate, NULL);
    pthread_mutex_init(&centre->lock, NULL);
    const char *names[] = {"north.key", "south.key", "centre.key"};
    for (size_t n = 0; has_keys && n < ARRAY_LENGTH(names); n++) {
        centre->key_files[n] = test_folder_path(state, names[n]);
        CHECK_OK(key_file_create(centre->key_files[n].text, &centre->keys[n], &error), error);
    }
    return centre;
}

struct intake_options test_centre_options(struct test_centre *centre,
                                          struct intake_station stations[TEST_STATIONS])
{
    for (size_t n = 0; n < TEST_STATIONS; n++)
        stations[n] = (struct intake_station){test_station(n),
                                              centre->has_keys ? centre->keys[n].public_key : NULL};
    return (struct intake_options){
        .listen = "tcp://127.0.0.1:0",
        .out_dir = centre->out_dir.text,
        .secret_key_file = centre->has_keys ? centre->key_files[TEST_STATIONS].text : NULL,
        .stations = stations,
        .station_count = TEST_STATIONS,
        .sink = {take_frame, take_status, centre, NULL}};
}

void test_centre_start(struct test_centre *centre)
{
    struct error error;
    struct intake_station stations[TEST_STATIONS];
    struct intake_options options = test_centre_options(centre, stations);
    centre->intake = intake_create(&options, &error);
    CHECK_OK(centre->intake && intake_start(centre->intake, &error), error);
}

uint64_t test_centre_count(struct test_centre *centre, const char *station, enum outcome outcome)
{
    return intake_counts(centre->intake, station).frames[outcome];
}

void check_stored(const struct test_centre *centre, const char *station, size_t count)
{
    char folder[sizeof centre->out_dir + 64];
    snprintf(folder, sizeof folder, "%s/frames/%s", centre->out_dir.text, station);
    struct test_reading reading = {0};
    struct archive_options options = test_archive_options(folder);
    options.station = station;
    test_reading_fill(&reading, options, BLOCK_S);
    assert_string_equal(reading.skips, "");
    assert_int_equal(reading.count, count);
    for (size_t n = 0; n < reading.count; n++) {
        struct test_frame room;
        check_frames_equal(&reading.frames[n], test_frame_of(&room, station, (int32_t)n, 0));
    }
    test_reading_release(&reading);
}

void test_sender_prepare(struct test_sender *sender, void **state, const struct test_centre *centre,
                         size_t station, const char *address)
{
    *sender = (struct test_sender){.spool_dir = test_folder_path(state, test_station(station))};
    sender->options = (struct sender_options){.station = test_station(station),
                                              .address = address,
                                              .spool_dir = sender->spool_dir.text,
                                              .spool_limit_bytes = 4 << 20,
                                              .timeout_s = TEST_PATIENCE_S};
    if (centre->has_keys) {
        sender->options.centre_key = centre->keys[TEST_STATIONS].public_key;
        sender->options.secret_key_file = centre->key_files[station].text;
    }
}

void test_sender_start(struct test_sender *sender)
{
    struct error error;
    sender->sender = sender_create(&sender->options, &error);
    CHECK_OK(sender->sender != NULL, error);
}

void test_sender_offer(struct test_sender *sender, int32_t first, int32_t count)
{
    for (int32_t second = first; second < first + count; second++) {
        struct error error;
        struct test_frame room;
        bool taken = false;
        CHECK_OK(sender_offer(sender->sender,
                              test_frame_of(&room, sender->options.station, second, 0),
                              TEST_PATIENCE_S, &taken, &error),
                 error);
        assert_true(taken);
    }
}

struct test_socket test_socket_open(const struct test_centre *centre, size_t station)
{
    struct error error;
    struct test_socket own = {.context = zmq_ctx_new(), .codec = record_codec_create(&error)};
    own.socket = zmq_socket(own.context, ZMQ_DEALER);
    assert_true(wire_set_number(own.socket, ZMQ_LINGER, 0) &&
                wire_set_number(own.socket, ZMQ_SNDHWM, 0) &&
                wire_set_number(own.socket, ZMQ_RCVHWM, 0) &&
                wire_set_number(own.socket, ZMQ_RCVTIMEO, 1000 * TEST_PATIENCE_S));
    const struct key_pair *keys = centre->keys;
    assert_true(!centre->has_keys ||
                (wire_set_text(own.socket, ZMQ_CURVE_SERVERKEY, keys[TEST_STATIONS].public_key) &&
                 wire_set_text(own.socket, ZMQ_CURVE_PUBLICKEY, keys[station].public_key) &&
                 wire_set_text(own.socket, ZMQ_CURVE_SECRETKEY, keys[station].secret_key)));
    assert_int_equal(zmq_connect(own.socket, intake_address(centre->intake)), 0);
    return own;
}

void test_socket_close(struct test_socket *socket)
{
    zmq_close(socket->socket);
    wire_end(socket->context);
    record_codec_destroy(&socket->codec);
}

void test_socket_send(struct test_socket *socket, const char *name, uint64_t id,
                      struct record record)
{
    struct message message = {MESSAGE_FRAME, OUTCOME_STORED, id, name, record.bytes, record.size};
    assert_true(wire_send(socket->socket, &message));
}

enum outcome test_socket_answer(struct test_socket *socket)
{
    struct error error;
    uint8_t bytes[sizeof socket->reason];
    int size = zmq_recv(socket->socket, bytes, sizeof bytes, 0);
    assert_in_range(size, 1, sizeof bytes);
    struct message answer;
    CHECK_OK(message_decode(bytes, (size_t)size, &answer, &error), error);
    assert_int_equal(answer.type, MESSAGE_ANSWER);
    snprintf(socket->reason, sizeof socket->reason, "%s", answer.text);
    socket->id = answer.id;
    return answer.outcome;
}

enum outcome test_socket_try(struct test_socket *socket, const char *station, int32_t second,
                             unsigned variant)
{
    uint64_t id = socket->id + 1;
    test_socket_send(socket, station, id, test_record_of(socket->codec, station, second, variant));
    enum outcome outcome = test_socket_answer(socket);
    assert_int_equal(socket->id, id);
    return outcome;
}
