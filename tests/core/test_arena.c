#include "core/base/arena.h"
#include "tests/support/check.h"

struct mark {
    int digit, *record;
};

static void write_digit(void *object)
{
    const struct mark *mark = object;
    *mark->record = 10 * *mark->record + mark->digit;
}

static void the_newest_is_released_first_and_each_only_once(void **state)
{
    (void)state;
    struct error error;
    int record = 0;
    struct mark marks[] = {{1, &record}, {2, &record}, {3, &record}};
    struct arena arena = {0};
    CHECK_OK(arena_own(&arena, write_digit, &marks[0], &error), error);
    const struct arena earlier = arena;
    CHECK_OK(arena_own(&arena, write_digit, &marks[1], &error), error);
    CHECK_OK(arena_own(&arena, write_digit, &marks[2], &error), error);
    arena_rewind(&arena, earlier);
    assert_int_equal(record, 32);
    arena_release(&arena);
    arena_release(&arena);
    assert_int_equal(record, 321);
}

static void an_array_keeps_its_items_as_it_grows_or_fails_to(void **state)
{
    (void)state;
    struct error error;
    struct arena arena = {0};
    size_t *items = NULL;
    for (size_t i = 0; i < 1000; i++) {
        CHECK_OK(ARENA_RESERVE(&arena, items, i + 1, &error), error);
        items[i] = 7 * i;
    }
    assert_false(ARENA_RESERVE(&arena, items, SIZE_MAX / 4, &error));
    for (size_t i = 0; i < 1000; i++)
        assert_int_equal(items[i], 7 * i);
    arena_release(&arena);
    assert_null(items);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_newest_is_released_first_and_each_only_once),
        cmocka_unit_test(an_array_keeps_its_items_as_it_grows_or_fails_to),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
