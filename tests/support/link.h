/* A centre, stations and a hand-driven socket, all in the test's own folder and on its own ports.
 */
#ifndef GEOTDOA_TESTS_LINK_H
#define GEOTDOA_TESTS_LINK_H

#include <pthread.h>
#include <unistd.h>

#include "capture/link/sender.h"
#include "core/base/parallel.h"
#include "core/link/key.h"
#include "host/service/intake/intake.h"
#include "tests/support/check.h"

enum { TEST_DAY = 16964, TEST_STATIONS = 2, TEST_PATIENCE_S = 120, TEST_ARRIVALS = 8192 };

/* The deadline only ends a test that hangs. */
#define WAIT_UNTIL(condition)                                                                      \
    for (double until_s = parallel_clock_s() + TEST_PATIENCE_S; !(condition); usleep(2000))        \
    assert_true(parallel_clock_s() < until_s)

#define FOLDER_TEST(test)                                                                          \
    cmocka_unit_test_setup_teardown(test, test_folder_create, test_folder_remove)

/* A full disk: no file of this process can grow past that size. 0 frees it. */
void test_limit_files(size_t bytes);

/* "north" and "south". */
const char *test_station(size_t station);

/* A frame that depends only on the arguments. Seconds past 86400 are not allowed. */
struct test_frame {
    struct frame frame;
    int8_t samples[1000];
};
const struct frame *test_frame_of(struct test_frame *room, const char *station, int32_t second,
                                  unsigned variant);
/* That frame's record, borrowed from the codec. */
struct record test_record_of(struct record_codec *codec, const char *station, int32_t second,
                             unsigned variant);

struct test_centre {
    struct test_path out_dir, key_files[TEST_STATIONS + 1]; /* the last is the centre's */
    struct key_pair keys[TEST_STATIONS + 1];
    bool has_keys;
    struct intake *intake;

    pthread_mutex_t gate; /* hold it to make the frame callback wait */
    pthread_mutex_t lock; /* over what follows, which outlasts a restart */
    struct test_arrival {
        char station; /* its initial */
        int32_t second;
        bool is_rival;
        struct intake_block block;
    } arrivals[TEST_ARRIVALS];
    size_t arrival_count;
    struct station_status status; /* the last of north */
};

/* To free(), once its intake is destroyed. It does not yet listen. */
struct test_centre *test_centre_create(void **state, bool has_keys);
struct intake_options test_centre_options(struct test_centre *centre,
                                          struct intake_station stations[TEST_STATIONS]);
void test_centre_start(struct test_centre *centre);
uint64_t test_centre_count(struct test_centre *centre, const char *station, enum outcome outcome);
/* The station's archive holds variant 0 of seconds 0 to count - 1, each once, and no damage. */
void check_stored(const struct test_centre *centre, const char *station, size_t count);

struct test_sender {
    struct test_path spool_dir;
    struct sender_options options;
    struct sender *sender;
};

void test_sender_prepare(struct test_sender *sender, void **state, const struct test_centre *centre,
                         size_t station, const char *address);
void test_sender_start(struct test_sender *sender);
void test_sender_offer(struct test_sender *sender, int32_t first, int32_t count);

struct test_socket {
    void *context, *socket;
    struct record_codec *codec;
    char reason[512]; /* of the last answer */
    uint64_t id;
};

/* With the station's key, if the centre has keys. */
struct test_socket test_socket_open(const struct test_centre *centre, size_t station);
void test_socket_close(struct test_socket *socket);
void test_socket_send(struct test_socket *socket, const char *name, uint64_t id,
                      struct record record);
enum outcome test_socket_answer(struct test_socket *socket);
/* Sends that frame under its own name, and waits for the answer. */
enum outcome test_socket_try(struct test_socket *socket, const char *station, int32_t second,
                             unsigned variant);

#endif
