#include "core/frame/crc.h"

#include <isa-l/crc.h>

uint32_t crc_update(uint32_t crc, const void *bytes, size_t size)
{
    crc = crc32_gzip_refl(crc, bytes, size);
#ifdef __x86_64__
    /* ISA-L 2.30 leaves the upper halves of the vector registers in use. Until they are cleared,
     * code without AVX is slow: unpacking a frame took six times as long (AMD EPYC). */
    if (__builtin_cpu_supports("avx"))
        __asm__ volatile("vzeroupper");
#endif
    return crc;
}
