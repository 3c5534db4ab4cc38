#include "host/opencl/headroom.h"

#include <malloc.h>
#include <sys/mman.h>
#include <sys/resource.h>

#include "core/base/parallel.h"
#include "core/base/size.h"

/* What PoCL 3.1 was seen to take, with a margin. */
enum { DRIVER_MIB = 280, THREAD_MIB = 32, COMPILER_MIB = 160, RUNNING_MIB = 32 };

/* RLIM_INFINITY if there is none. */
static rlim_t limit_bytes(void)
{
    struct rlimit space = {RLIM_INFINITY, RLIM_INFINITY}, data = space;
    getrlimit(RLIMIT_AS, &space);
    getrlimit(RLIMIT_DATA, &data);
    return space.rlim_cur < data.rlim_cur ? space.rlim_cur : data.rlim_cur;
}

static bool has_room(size_t mib, const char *purpose, struct error *error)
{
    const rlim_t limit = limit_bytes();
    if (limit == RLIM_INFINITY)
        return true;
    void *trial = mmap(NULL, mib << 20, PROT_READ | PROT_WRITE,
                       MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    if (trial != MAP_FAILED)
        return munmap(trial, mib << 20) == 0 || FAIL_SYSTEM(error, "munmap");
    error_set(error, ERROR_FAILED,
              "the limit of %zu MiB on this process's memory (ulimit -v or -d) does not leave the "
              "%zu MiB that %s; raise it, or use fewer cores",
              (size_t)(limit >> 20), mib, purpose);
    error->of_system = true;
    return false;
}

void headroom_share_heap(void)
{
    if (limit_bytes() != RLIM_INFINITY)
        mallopt(M_ARENA_MAX, 1);
}

bool headroom_for_driver(struct error *error)
{
    return has_room(DRIVER_MIB + THREAD_MIB * parallel_cores(), "OpenCL needs to start", error);
}

bool headroom_for_compiler(struct error *error)
{
    return has_room(COMPILER_MIB, "building the kernels needs", error);
}

bool headroom_for_buffer(size_t bytes, struct error *error)
{
    return has_room(size_parts(bytes, 1 << 20) + RUNNING_MIB, "a batch needs", error);
}
