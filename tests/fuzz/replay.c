/* fuzz-replay TARGET FILE...: gives each file to the target, and prints "taken" or why not. It
 * needs no libFuzzer, so it is built with the tests. */
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>

#include "core/base/array.h"
#include "core/text/text.h"
#include "tests/fuzz/targets/session.h"

static bool replay(const struct fuzz_session *session, const char *path, struct error *error)
{
    struct stat status;
    FILE *file = stat(path, &status) == 0 ? fopen(path, "rbe") : NULL;
    if (!file)
        return FAIL_SYSTEM(error, "cannot read %s", path);
    size_t size = (size_t)status.st_size;
    uint8_t *bytes = array_create(size, 1, error);
    bool read = bytes && (fread(bytes, 1, size, file) == size || FAIL(error, "%s shrank", path));
    if (read) {
        char line[sizeof error->text * TEXT_ESCAPE_SIZE];
        bool taken = fuzz_session_try(session, bytes, size, error);
        *text_put_printable(line, taken ? "taken" : error->text) = '\0';
        puts(line);
    }
    free(bytes);
    fclose(file);
    return read;
}

int main(int count, char **arguments)
{
    struct error error;
    struct fuzz_session session = {0};
    bool going = fuzz_session_start(&session, count > 1 ? arguments[1] : "", &error);
    for (int n = 2; going && n < count; n++)
        going = replay(&session, arguments[n], &error);
    if (!going)
        fprintf(stderr, "%s\n", error.text);
    earth_destroy(&session.earth);
    return going ? EXIT_SUCCESS : EXIT_FAILURE;
}
