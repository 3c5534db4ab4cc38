#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "core/file/path.h"
#include "host/opencl/cache.h"
#include "host/opencl/choice.h"
#include "host/opencl/queue.h"
#include "tests/support/check.h"

static const char constant_kernel[] = "kernel void put(global uint *groups_run, global int *x) { "
                                      "*groups_run += COUNTS; *x = VALUE; }";
static const char *const kernel_name[] = {"put"};

/* The first device, with its cache in `cache_home`. */
static struct device *open_device(const char *cache_home)
{
    setenv("XDG_CACHE_HOME", cache_home, 1);
    return test_device_open();
}

/* On the device opened afresh, so that it has built nothing yet. */
static bool try_to_run(const struct device *model, const char *options, cl_int *value,
                       struct error *error)
{
    struct device *device = device_open(&model->info, error);
    struct queue *queue = device ? queue_create(device, error) : NULL;
    cl_kernel kernel = NULL;
    struct device_buffer buffer = {0};
    bool ran = queue &&
               queue_kernels(queue, constant_kernel, options, kernel_name, &kernel, 1, error) &&
               queue_reserve(queue, &buffer, sizeof *value, error) &&
               queue_launch(queue, kernel, &KERNEL_ARGUMENT(buffer.memory), 1, 1, 1, error) &&
               queue_download(queue, &buffer, value, sizeof *value, error);
    queue_destroy(&queue);
    device_close(&device);
    return ran;
}

static int build_and_run(const struct device *device, const char *options)
{
    struct error error;
    cl_int value = 0;
    CHECK_OK(try_to_run(device, options, &value, &error), error);
    return value;
}

static struct test_path only_entry(const struct device *device)
{
    struct error error;
    struct path_list list;
    CHECK_OK(path_list_folder(device->cache_dir, &list, &error), error);
    assert_int_equal(list.count, 1);
    struct test_path path;
    snprintf(path.text, sizeof path.text, "%s/%s", device->cache_dir, list.names[0]);
    path_list_release(&list);
    return path;
}

static void a_kernel_that_does_not_count_has_not_run(void **state)
{
    (void)state;
    struct device *device = test_device_open();
    struct error error;
    cl_int value = 0;
    assert_false(try_to_run(device, "-DCOUNTS=0 -DVALUE=7", &value, &error));
    CHECK_CONTAINS(error.text, "a kernel that it did not run");
    device_close(&device);
}

static void choices_give_their_candidates_in_order(void **state)
{
    (void)state;
    static const struct device_info devices[] = {{.is_cpu = true, .float_lanes = 1},
                                                 {.is_cpu = true, .float_lanes = 8},
                                                 {.is_gpu = true},
                                                 {.is_gpu = true}};
    static const char *const cases[][2] = {{"auto", "2310"}, {"all", "2310"}, {"cpu", "10"},
                                           {"gpu", "23"},    {"0", "0"},      {"3, 0,1", "301"}};
    struct device_choice choice;
    struct error error;
    for (size_t i = 0; i < ARRAY_LENGTH(cases); i++) {
        CHECK_OK(device_choose(cases[i][0], devices, 4, &choice, &error), error);
        assert_int_equal(choice.count, strlen(cases[i][1]));
        for (size_t k = 0; k < choice.count; k++)
            assert_int_equal(choice.numbers[k], cases[i][1][k] - '0');
    }
    static const char *const wrong[] = {"",  "-1", "1x",  "fastest", "99999999999999999999",
                                        "4", "0,", "1,1", "0,4"};
    for (size_t i = 0; i < ARRAY_LENGTH(wrong); i++) {
        assert_false(device_choose(wrong[i], devices, 4, &choice, &error));
        assert_int_equal(error.kind, ERROR_USAGE);
        CHECK_CONTAINS(error.text, wrong[i]);
    }
    assert_false(device_choose("gpu", devices, 2, &choice, &error));
    CHECK_CONTAINS(error.text, "no such device");
}

static void errors_name_the_status_and_carry_the_log(void **state)
{
    struct device *device = open_device(*state);
    struct error error;
    cl_int value = 0;
    assert_false(try_to_run(device, "-DCOUNTS=1 -DVALUE=undeclared_name", &value, &error));
    CHECK_CONTAINS(error.text, "CL_BUILD_PROGRAM_FAILURE");
    CHECK_CONTAINS(error.text, device->info.name);
    CHECK_CONTAINS(error.text, "undeclared_name");
    assert_false(device_check(device, -9999, "clAnything", &error));
    CHECK_CONTAINS(error.text, "clAnything gave status -9999");
    struct device_buffer buffer = {0};
    struct queue *queue = queue_create(device, &error);
    CHECK_OK(queue, error);
    assert_false(queue_reserve(queue, &buffer, device->info.largest_buffer_bytes + 1, &error));
    queue_destroy(&queue);
    CHECK_CONTAINS(error.text, "MiB is needed");
    device_close(&device);
}

static void the_cache_tells_options_apart_and_survives_damage(void **state)
{
    struct device *device = open_device(*state);
    assert_int_equal(build_and_run(device, "-DCOUNTS=1 -DVALUE=7"), 7);
    struct test_path entry = only_entry(device);
    assert_int_equal(build_and_run(device, "-DCOUNTS=1 -DVALUE=7"), 7);
    assert_int_equal(build_and_run(device, "-DCOUNTS=1 -DVALUE=8"), 8);
    assert_int_equal(truncate(entry.text, 100), 0);
    assert_int_equal(build_and_run(device, "-DCOUNTS=1 -DVALUE=7"), 7);
    device_close(&device);
}

static void an_entry_with_any_byte_changed_is_not_found(void **state)
{
    struct device *device = open_device(*state);
    struct cache_key key = cache_key_create(device, "trial");
    struct error error;
    CHECK_OK(cache_write(device, key, "kept", 5, &error), error);
    FILE *file = fopen(only_entry(device).text, "r+b");
    assert_non_null(file);
    unsigned char bytes[64];
    size_t length = fread(bytes, 1, sizeof bytes, file), size = 0;
    for (size_t damaged = 0; damaged <= length; damaged++) {
        rewind(file);
        for (size_t i = 0; i < length; i++)
            fputc(bytes[i] ^ (i == damaged), file);
        fflush(file);
        char *found = cache_read(device, key, &size);
        if (damaged < length)
            assert_null(found);
        else
            assert_string_equal(found, "kept");
        free(found);
    }
    fclose(file);
    device_close(&device);
}

/* The file as version 1 wrote it on a little-endian machine; its CRC is the standard check value.
 */
static void an_entry_of_version_1_is_read(void **state)
{
    static const char entry[] = "\1\0\0\0\x26\x39\xf4\xcb\x2a\0\0\0\0\0\0\0\x09\0\0\0\0\0\0\0"
                                "123456789";
    struct device *device = open_device(*state);
    test_folder_write(state, "geotdoa/000000000000002a.trial", entry, sizeof entry - 1);
    size_t size = 0;
    char *found = cache_read(device, (struct cache_key){"trial", 42}, &size);
    assert_int_equal(size, 9);
    assert_memory_equal(found, "123456789", 9);
    free(found);
    device_close(&device);
}

static void a_cache_that_cannot_be_made_moves_or_is_done_without(void **state)
{
    const struct test_path file = test_folder_write(state, "a file", "", 0);
    setenv("TMPDIR", *state, 1);
    struct device *device = open_device(file.text);
    assert_non_null(device->cache_dir);
    assert_memory_equal(device->cache_dir, *state, strlen(*state));
    assert_non_null(strstr(device->cache_dir, "/geotdoa-"));
    device_close(&device);

    setenv("TMPDIR", file.text, 1);
    device = open_device(file.text);
    unsetenv("TMPDIR");
    assert_null(device->cache_dir);
    assert_null(cache_lock(device));
    assert_int_equal(build_and_run(device, "-DCOUNTS=1 -DVALUE=7"), 7);
    device_close(&device);
}

/* Only a lock on a file reaches the other machines that share the folder over NFS. */
static void the_cache_is_locked_by_a_file(void **state)
{
    struct device *device = open_device(*state);
    struct file_lock *held = cache_lock(device);
    struct error error;
    assert_null(file_lock_try(device->cache_dir, "held in", &error));
    file_lock_release(&held);
    held = file_lock_try(device->cache_dir, "held in", &error);
    CHECK_OK(held != NULL, error);
    file_lock_release(&held);
    device_close(&device);
}

#define IN_FOLDER(test)                                                                            \
    cmocka_unit_test_setup_teardown(test, test_folder_create, test_folder_remove)

int main(void)
{
    /* The first test starts the driver, before any other moves the cache from under it. */
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_kernel_that_does_not_count_has_not_run),
        cmocka_unit_test(choices_give_their_candidates_in_order),
        IN_FOLDER(errors_name_the_status_and_carry_the_log),
        IN_FOLDER(the_cache_tells_options_apart_and_survives_damage),
        IN_FOLDER(an_entry_with_any_byte_changed_is_not_found),
        IN_FOLDER(an_entry_of_version_1_is_read),
        IN_FOLDER(the_cache_is_locked_by_a_file),
        IN_FOLDER(a_cache_that_cannot_be_made_moves_or_is_done_without),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
