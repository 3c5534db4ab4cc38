/* Numbers that tell whether something has changed. They guard against chance, not against malice,
 * and are the same on every machine. */
#ifndef GEOTDOA_CORE_STAMP_H
#define GEOTDOA_CORE_STAMP_H

#include <stdint.h>
#include <sys/stat.h>

/* A stamp of `stamp` followed by `value`. The constants are those of SplitMix64's finaliser. */
static inline uint64_t stamp_mix(uint64_t stamp, uint64_t value)
{
    uint64_t bits = (stamp + UINT64_C(0x9e3779b97f4a7c15)) ^ value;
    bits = (bits ^ bits >> 30) * UINT64_C(0xbf58476d1ce4e5b9);
    bits = (bits ^ bits >> 27) * UINT64_C(0x94d049bb133111eb);
    return bits ^ bits >> 31;
}

static inline uint64_t stamp_time(uint64_t stamp, struct timespec time)
{
    return stamp_mix(stamp_mix(stamp, (uint64_t)time.tv_sec), (uint64_t)time.tv_nsec);
}

/* Size and time of modification, which a faithful copy keeps. */
static inline uint64_t stamp_version(uint64_t stamp, const struct stat *status)
{
    return stamp_time(stamp_mix(stamp, (uint64_t)status->st_size), status->st_mtim);
}

/* Changes whenever the file may have, even if its time is then set back. */
static inline uint64_t stamp_strict(uint64_t stamp, const struct stat *status)
{
    return stamp_time(stamp_mix(stamp_version(stamp, status), status->st_ino), status->st_ctim);
}

#endif
