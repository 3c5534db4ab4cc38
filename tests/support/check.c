#include "tests/support/check.h"

#include <ftw.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "host/opencl/device.h"

void check_near(double value, double expected, double tolerance, const char *what, const char *file,
                int line)
{
    if (fabs(value - expected) <= tolerance)
        return;
    print_error("%s is %.12g, not within %g of %.12g\n", what, value, tolerance, expected);
    _fail(file, line);
}

void check_ok(bool succeeded, const struct error *error, const char *file, int line)
{
    if (succeeded)
        return;
    print_error("%s\n", error->text);
    _fail(file, line);
}

void check_contains(const char *text, const char *part, const char *file, int line)
{
    if (strstr(text, part))
        return;
    print_error("\"%s\" is not in \"%s\"\n", part, text);
    _fail(file, line);
}

struct test_path test_data_path(const char *relative)
{
    const char *source = getenv("GEOTDOA_SOURCE");
    struct test_path path;
    snprintf(path.text, sizeof path.text, "%s/../shared/data/%s", source ? source : ".", relative);
    if (access(path.text, R_OK) != 0) {
        if (getenv("CI"))
            fail_msg("%s is missing", path.text);
        print_message("skipped: %s is missing\n", path.text);
        skip();
    }
    return path;
}

int test_folder_create(void **state)
{
    const char *parent = getenv("TMPDIR");
    char *folder = NULL;
    if (asprintf(&folder, "%s/geotdoa-test-XXXXXX", parent ? parent : "/tmp") < 0)
        return -1;
    *state = folder;
    return mkdtemp(folder) ? 0 : -1;
}

static int remove_entry(const char *path, const struct stat *status, int kind, struct FTW *walk)
{
    (void)status;
    (void)kind;
    (void)walk;
    return remove(path);
}

int test_folder_remove(void **state)
{
    int status = nftw(*state, remove_entry, 16, FTW_DEPTH | FTW_PHYS);
    free(*state);
    return status;
}

struct test_path test_folder_path(void **state, const char *name)
{
    struct test_path path;
    snprintf(path.text, sizeof path.text, "%s/%s", (const char *)*state, name);
    return path;
}

struct test_path test_folder_write(void **state, const char *name, const void *bytes, size_t size)
{
    struct test_path path = test_folder_path(state, name);
    FILE *file = fopen(path.text, "wb");
    assert_non_null(file);
    assert_int_equal(fwrite(bytes, 1, size, file), size);
    assert_int_equal(fclose(file), 0);
    return path;
}

struct device *test_device_open(void)
{
    struct error error;
    struct device_info *devices = NULL;
    size_t count = 0;
    CHECK_OK(device_list(&devices, &count, &error), error);
    struct device *device = device_open(devices, &error);
    free(devices);
    CHECK_OK(device, error);
    return device;
}
