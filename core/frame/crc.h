/* The CRC-32 of zip, gzip and PNG. */
#ifndef GEOTDOA_CORE_CRC_H
#define GEOTDOA_CORE_CRC_H

#include <stddef.h>
#include <stdint.h>

/* `crc` is that of the bytes before, or 0. */
uint32_t crc_update(uint32_t crc, const void *bytes, size_t size);

#endif
