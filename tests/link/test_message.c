#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "core/base/random.h"
#include "core/link/key.h"
#include "core/link/message.h"
#include "core/text/text.h"
#include "tests/support/check.h"

/* Written by hand from docs/design/storage.md. */
static const char version_1[] = "\x89GTL\1\0\2\0"
                                "\x08\x07\x06\x05\x04\x03\x02\x01"
                                "kyiv\0"
                                "\1\0\0\0\0\0\0\0\2\0\0\0\0\0\0\0\3\0\0\0\0\0\0\0"
                                "\4\0\0\0\0\0\0\0\5\0\0\0\0\0\0\0\6\0\0\0\0\0\0\0"
                                "\0\0\0\0\0\0\xf0\x3f\0\0\0\0\0\0\x20\x40"
                                "\0\0\0\0\0\0\x49\x40\0\0\0\0\0\0\x3e\x40\0\0\0\0\0\0\x59\x40"
                                "\0\0\0\0\0\0\xd0\x3f\0\0\0\0\0\0\xe0\x3f"
                                "\5\3"
                                "soapy\0antenna open\0unplugged";

static void version_1_is_read_and_written(void **state)
{
    (void)state;
    struct error error;
    struct message message;
    struct station_status status;
    CHECK_OK(message_decode((const uint8_t *)version_1, sizeof version_1, &message, &error), error);
    assert_int_equal(message.type, MESSAGE_STATUS);
    assert_int_equal(message.id, 0x0102030405060708);
    assert_string_equal(message.text, "kyiv");
    CHECK_OK(status_decode(message.body, message.body_size, &status, &error), error);
    const struct spool_status *spool = &status.spool;
    const struct receiver_status *receiver = &status.receiver;
    assert_true(spool->backlog == 1 && spool->bytes == 2 && spool->limit_bytes == 3);
    assert_true(spool->acknowledged == 4 && spool->dropped == 5 && spool->refused == 6);
    assert_true(spool->full && !spool->disk_failing && receiver->pps_watched);
    assert_true(status.clock_s == 1 && receiver->satellites == 8 && receiver->gps == GPS_HOLDOVER);
    assert_true(receiver->position.latitude_deg == 50 && receiver->position.longitude_deg == 30 &&
                receiver->position.height_m == 100);
    assert_true(receiver->level == 0.25 && receiver->clipped_share == 0.5);
    assert_string_equal(receiver->source, "soapy");
    assert_string_equal(receiver->gps_alarms, "antenna open");
    assert_string_equal(receiver->trouble, "unplugged");

    uint8_t body[STATUS_MAX_BYTES], bytes[sizeof version_1];
    message.body_size = status_encode(&status, body);
    message.body = body;
    assert_int_equal(message_size(&message), sizeof bytes);
    message_encode(&message, bytes);
    assert_memory_equal(bytes, version_1, sizeof bytes);
}

static void check_printable(const char *text)
{
    assert_true(strlen(text) < STATUS_TEXT_BYTES && text_is_utf8(text, strlen(text)));
    for (; *text; text++)
        assert_true((unsigned char)*text >= ' ');
}

static void damaged_messages_are_refused_or_harmless(void **state)
{
    (void)state;
    struct random random = {1};
    size_t refused = 0, read = 0;
    for (int trial = 0; trial < 20000; trial++) {
        size_t size = trial % 2 ? sizeof version_1 : 1 + random_bits(&random) % sizeof version_1;
        uint8_t *bytes = malloc(size);
        if (!bytes)
            abort();
        memcpy(bytes, version_1, size);
        for (int n = 0; n < 3; n++)
            bytes[random_bits(&random) % size] = (uint8_t)random_bits(&random);
        struct error error;
        struct message message;
        struct station_status status;
        if (message_decode(bytes, size, &message, &error) &&
            status_decode(message.body, message.body_size, &status, &error)) {
            assert_true(status.receiver.gps <= GPS_LOCKED && !isinf(status.receiver.level));
            check_printable(status.receiver.gps_alarms);
            read++;
        } else {
            refused++;
        }
        free(bytes);
    }
    assert_true(read > 1000 && refused > 1000);
}

static void long_texts_are_cut_between_characters(void **state)
{
    (void)state;
    char text[601] = "", field[STATUS_TEXT_BYTES];
    for (size_t start = 0; start < 3; start++) {
        memset(text, '\n', start);
        for (size_t n = start; n + 4 < sizeof text; n += 3)
            memcpy(text + n, "\xe2\x82\xac", 4);
        status_put_text(field, text);
        check_printable(field);
        assert_true(strlen(field) > 250);
    }
}

/* The client's pair in the manual page zmq_curve(7). */
#define PUBLIC_KEY "Yne@$w-vo<fVvi]a<NY6T1ed:M$fCG*[IaLV{hID"
#define SECRET_KEY "D:)Q[IlAW!ahhC2ac:9*A}h:p?([4%wOTJ%JR%cs"

static bool read_key(void **state, const char *text, const char *public_key, struct key_pair *pair,
                     struct error *error)
{
    return key_file_read(test_folder_write(state, "a.key", text, strlen(text)).text, public_key,
                         pair, NULL, error);
}

static void key_files_are_read_as_saved(void **state)
{
    struct error error;
    struct key_pair pair;
    const char *texts[] = {"# note\ngeotdoa-secret-key-1 " SECRET_KEY "\n",
                           "\xef\xbb\xbf\r\n  geotdoa-secret-key-1  " SECRET_KEY " \r\n\r\n"};
    for (size_t n = 0; n < 2; n++) {
        CHECK_OK(read_key(state, texts[n], PUBLIC_KEY, &pair, &error), error);
        assert_string_equal(pair.public_key, PUBLIC_KEY);
        assert_string_equal(pair.secret_key, SECRET_KEY);
    }
    assert_false(read_key(state, texts[0], "another", &pair, &error));
    CHECK_CONTAINS(error.text, "a.key belongs to the public key " PUBLIC_KEY);
    assert_false(read_key(state, PUBLIC_KEY "\n", NULL, &pair, &error));
    CHECK_CONTAINS(error.text, "a.key holds no secret key");
    assert_false(read_key(state, "geotdoa-secret-key-2 " SECRET_KEY, NULL, &pair, &error));
    CHECK_CONTAINS(error.text, "a.key:1: this key needs a newer geotdoa");
    assert_false(read_key(state, "\ngeotdoa-secret-key-1 x" SECRET_KEY, NULL, &pair, &error));
    CHECK_CONTAINS(error.text, "a.key:2: the key is damaged");
    assert_int_equal(error.kind, ERROR_USAGE);
}

static void only_keys_pass_as_keys(void **state)
{
    (void)state;
    struct error error;
    assert_true(key_check(PUBLIC_KEY, &error));
    const char *wrong[] = {"",
                           "abcde",
                           "Yne@$w-vo<fVvi]a<NY6T1ed:M$fCG*[IaLV{hIDabcde",
                           "Yne@$w-vo<fVvi]a<NY6T1ed:M$fCG*[IaLV{h\xc3\xa9",
                           "Yne@$w-vo<fVvi]a<NY6T1ed:M$fCG*[IaLV{hI~",
                           "########################################"};
    for (size_t n = 0; n < sizeof wrong / sizeof *wrong; n++)
        assert_false(key_check(wrong[n], &error));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(version_1_is_read_and_written),
        cmocka_unit_test(damaged_messages_are_refused_or_harmless),
        cmocka_unit_test(long_texts_are_cut_between_characters),
        cmocka_unit_test_setup_teardown(key_files_are_read_as_saved, test_folder_create,
                                        test_folder_remove),
        cmocka_unit_test(only_keys_pass_as_keys),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
