/* Sizes past which input is refused. */
#ifndef GEOTDOA_CORE_LIMITS_H
#define GEOTDOA_CORE_LIMITS_H

enum {
    LIMIT_STATIONS = 1024,
    LIMIT_SATELLITES = 256,
    LIMIT_FRAME_SAMPLES = 1 << 20,
    LIMIT_INTERPOLATION = 64,
    LIMIT_MEMBER_BYTES = 64 << 20,
    LIMIT_SETTINGS_BYTES = 1 << 20,
};

#endif
