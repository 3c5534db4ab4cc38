/* One target, ready for inputs. Their file is written in the current folder. */
#ifndef GEOTDOA_TESTS_FUZZ_SESSION_H
#define GEOTDOA_TESTS_FUZZ_SESSION_H

#include "tests/fuzz/targets/target.h"

struct fuzz_session {
    fuzz_target *target;
    const char *path;
    int descriptor;
    struct earth *earth;
};

bool fuzz_session_start(struct fuzz_session *session, const char *name, struct error *error);
/* As the target. */
bool fuzz_session_try(const struct fuzz_session *session, const uint8_t *bytes, size_t size,
                      struct error *error);

#endif
