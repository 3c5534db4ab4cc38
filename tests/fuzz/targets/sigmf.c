/* SigMF: metadata beside a fixed dataset, and a tar of both. */
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "tests/fuzz/targets/target.h"

bool fuzz_sigmf(const struct fuzz_input *input, struct error *error)
{
    static const char path[] = "input.sigmf-data";
    if (access(path, F_OK) != 0) {
        FILE *data = fopen(path, "we");
        assert(data);
        for (int n = 0; n < 2048; n++)
            fputc(n * 37 % 61, data);
        fclose(data);
    }
    return fuzz_archive(input, error);
}

/* Each header is given its right checksum, which a random change would spoil. */
bool fuzz_tar(const struct fuzz_input *input, struct error *error)
{
    enum { BLOCK = 512, AT_SUM = 148, SUM_BYTES = 8, AT_MAGIC = 257 };
    int descriptor = open(input->path, O_WRONLY | O_CLOEXEC);
    assert(descriptor >= 0);
    for (size_t at = 0; at + BLOCK <= input->size; at += BLOCK) {
        if (memcmp(input->bytes + at + AT_MAGIC, "ustar", 5) != 0)
            continue;
        unsigned sum = 0;
        for (size_t n = 0; n < BLOCK; n++)
            sum += n >= AT_SUM && n < AT_SUM + SUM_BYTES ? ' ' : input->bytes[at + n];
        char text[SUM_BYTES];
        snprintf(text, sizeof text, "%07o", sum);
        ssize_t written = pwrite(descriptor, text, sizeof text, (off_t)(at + AT_SUM));
        assert(written == SUM_BYTES);
    }
    close(descriptor);
    return fuzz_archive(input, error);
}
