/* What libFuzzer calls. It passes over an argument that starts with two dashes: --target=NAME. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "tests/fuzz/targets/session.h"

#define OPTION "--target="

int LLVMFuzzerInitialize(const int *count, char ***arguments);
int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size);

static struct fuzz_session session;

int LLVMFuzzerInitialize(const int *count, char ***arguments)
{
    const char *name = "";
    for (int n = 1; n < *count; n++)
        if (strncmp((*arguments)[n], OPTION, strlen(OPTION)) == 0)
            name = (*arguments)[n] + strlen(OPTION);
    struct error error;
    if (!fuzz_session_start(&session, name, &error)) {
        fprintf(stderr, "%s\n", error.text);
        exit(EXIT_FAILURE);
    }
    return 0;
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
    struct error error;
    fuzz_session_try(&session, bytes, size, &error);
    return 0;
}
