#include "core/frame/opening.h"

#include "core/base/array.h"
#include "tests/support/check.h"

static void the_stored_line_is_written_and_read(void **state)
{
    (void)state;
    const struct opening given = {1772366404, 16.276}; /* by date -u -d @1772366404 */
    assert_string_equal(opening_format(given).text, "opened 2026-03-01T12:00:04Z tick_ns 16.276\n");
    struct opening read;
    assert_true(
        opening_parse("SoapySDR\nopened 2026-03-01T12:00:04Z tick_ns 16.276\ntsip\n", &read));
    assert_true(read.since_s == given.since_s && read.tick_ns == given.tick_ns);
}

static void no_other_header_has_an_opening(void **state)
{
    (void)state;
    static const char *const headers[] = {
        "",
        "SoapySDR b200 B200\n",
        "x\nopened at noon\n",
        "x\nopened 2026-03-01T12:00:04Z tick_ns 2", /* cut short */
        "x\nopened 2026-03-01T12:00:04Z tick_ns 0\n",
        "x\nopened 2026-03-01T12:00:04Z tick_ns nan\n",
        "x\nopened 2026-13-01T12:00:04Z tick_ns 20\n",
    };
    for (size_t i = 0; i < ARRAY_LENGTH(headers); i++)
        assert_false(opening_parse(headers[i], &(struct opening){0}));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_stored_line_is_written_and_read),
        cmocka_unit_test(no_other_header_has_an_opening),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
