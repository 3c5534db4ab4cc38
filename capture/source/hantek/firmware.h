/* The program of the scope's Cypress FX2, from the user's file: a flat image or Intel HEX. */
#ifndef GEOTDOA_CAPTURE_HANTEK_FIRMWARE_H
#define GEOTDOA_CAPTURE_HANTEK_FIRMWARE_H

#include <stddef.h>
#include <stdint.h>

#include "core/base/error.h"

enum { FIRMWARE_BYTES = 0x4000 }; /* the chip's own memory */

struct firmware {
    size_t size;
    uint8_t bytes[FIRMWARE_BYTES]; /* from address 0 */
};

bool firmware_read(const char *path, struct firmware *firmware, struct error *error);

#endif
