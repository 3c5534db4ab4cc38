#include <errno.h>
#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

#include "core/base/random.h"
#include "core/file/file_view.h"
#include "tests/support/check.h"

enum { FILE_BYTES = 300000, MOST_ASKED = 20000 };

static void any_walk_gives_the_files_bytes(void **state)
{
    static uint8_t bytes[FILE_BYTES];
    struct random random = random_stream(1, 0);
    for (size_t n = 0; n < FILE_BYTES; n++)
        bytes[n] = (uint8_t)random_bits(&random);
    const int descriptor = open(test_folder_write(state, "a", bytes, FILE_BYTES).text, O_RDONLY);
    struct file_view view = {0};
    file_view_attach(&view, descriptor, FILE_BYTES);
    for (size_t n = 0, at = 0; n < 2000; n++) {
        const size_t size = random_bits(&random) % MOST_ASKED;
        const uint8_t *seen = file_view_at(&view, at, size);
        assert_int_equal(seen != NULL, at + size <= FILE_BYTES);
        if (seen)
            assert_memory_equal(seen, bytes + at, size);
        at = seen && n % 16 ? at + size : random_bits(&random) % FILE_BYTES;
    }
    file_view_release(&view);
    close(descriptor);
}

/* A hole in this program's own memory reads as a bad sector does. */
static void a_bad_sector_ahead_costs_nothing_before_it(void **state)
{
    (void)state;
    const size_t page = (size_t)getpagesize();
    uint8_t *pages =
        mmap(NULL, 2 * page, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    assert_int_equal(munmap(pages + page, page), 0);
    pages[page - 1] = 7;
    const int descriptor = open("/proc/self/mem", O_RDONLY);
    const uint64_t start = (uintptr_t)pages;
    struct file_view view = {0};
    file_view_attach(&view, descriptor, start + 2 * page);
    assert_non_null(file_view_at(&view, start, 16));
    const uint8_t *rest = file_view_at(&view, start + 16, page - 16);
    assert_true(rest && rest[page - 17] == 7);
    assert_null(file_view_at(&view, start + page, 16));
    assert_int_equal(view.fault, EIO);
    file_view_release(&view);
    close(descriptor);
    munmap(pages, page);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup_teardown(any_walk_gives_the_files_bytes, test_folder_create,
                                        test_folder_remove),
        cmocka_unit_test(a_bad_sector_ahead_costs_nothing_before_it),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
