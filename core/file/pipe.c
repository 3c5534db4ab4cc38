#include "core/file/pipe.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

bool pipe_is(const char *path)
{
    struct stat status;
    return stat(path, &status) == 0 && S_ISFIFO(status.st_mode);
}

/* -1 if it names none. */
static int descriptor_of(const char *path)
{
    static const char folder[] = "/dev/fd/", own_folder[] = "/proc/self/fd/";
    if (strcmp(path, "/dev/stdin") == 0)
        return STDIN_FILENO;
    bool names = strncmp(path, folder, strlen(folder)) == 0 ||
                 strncmp(path, own_folder, strlen(own_folder)) == 0;
    return names ? (int)strtol(strrchr(path, '/') + 1, NULL, 10) : -1;
}

bool pipe_keep(const char *path, struct error *error)
{
    int descriptor = descriptor_of(path);
    if (descriptor < 0 || !pipe_is(path))
        return true;
    FILE *copy = tmpfile();
    char bytes[BUFSIZ];
    ssize_t count = -1;
    while (copy && (count = read(descriptor, bytes, sizeof bytes)) > 0 &&
           fwrite(bytes, (size_t)count, 1, copy) == 1)
        continue;
    bool ok = (count == 0 && fflush(copy) == 0 && dup2(fileno(copy), descriptor) >= 0) ||
              FAIL_SYSTEM(error, "cannot copy %s to a temporary file", path);
    if (copy)
        fclose(copy);
    return ok;
}
