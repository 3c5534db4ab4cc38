/* cmocka, and the checks and fixtures that every C test shares. */
#ifndef GEOTDOA_TESTS_CHECK_H
#define GEOTDOA_TESTS_CHECK_H

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "core/base/error.h"

/* Fails on NaN too. */
#define CHECK_NEAR(value, expected, tolerance)                                                     \
    check_near((value), (expected), (tolerance), #value, __FILE__, __LINE__)
/* `succeeded` is a call that fills `error`, whose text is shown if the call fails. */
#define CHECK_OK(succeeded, error) check_ok((succeeded), &(error), __FILE__, __LINE__)
#define CHECK_CONTAINS(text, part) check_contains((text), (part), __FILE__, __LINE__)

void check_near(double value, double expected, double tolerance, const char *what, const char *file,
                int line);
void check_ok(bool succeeded, const struct error *error, const char *file, int line);
void check_contains(const char *text, const char *part, const char *file, int line);

struct test_path {
    char text[1024];
};

/* A file of the outside test data. Without that data the test is skipped, or fails in CI. */
struct test_path test_data_path(const char *relative);

/* cmocka set-up and tear-down: `*state` is an empty folder, removed afterwards. */
int test_folder_create(void **state);
int test_folder_remove(void **state);
struct test_path test_folder_path(void **state, const char *name);
struct test_path test_folder_write(void **state, const char *name, const void *bytes, size_t size);

/* The first OpenCL device, to close. */
struct device *test_device_open(void);

#endif
