#include "host/service/note_limit.h"
#include "tests/support/check.h"

static void count_note(void *context, enum note_level level, const char *text)
{
    (void)level;
    (void)text;
    ++*(int *)context;
}

static void a_warning_is_given_once_whatever_its_numbers(void **state)
{
    (void)state;
    int count = 0;
    struct notes notes = {count_note, &count};
    struct note_limit limit;
    note_limit_init(&limit, &notes);
    note(&limit.notes, NOTE_INFO, "an account");
    assert_int_equal(count, 0);
    for (int i = 0; i < 1000; i++) {
        note(&limit.notes, NOTE_WARNING, "dish%d is left out of %d bins (%g ns)", i % 3, i,
             i / 7.0);
        note(&limit.notes, NOTE_WARNING, "cannot write out/tdoa/2016-06-%02d.csv", i % 30);
    }
    assert_int_equal(count, 4);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_warning_is_given_once_whatever_its_numbers),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
