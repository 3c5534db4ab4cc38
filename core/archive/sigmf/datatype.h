/* core:datatype, and its numbers as a frame holds them. */
#ifndef GEOTDOA_CORE_SIGMF_DATATYPE_H
#define GEOTDOA_CORE_SIGMF_DATATYPE_H

#include <stdbool.h>

#include "core/frame/frame.h"

struct sigmf_datatype {
    char letter;   /* f, i or u */
    uint8_t bytes; /* of one number */
    bool is_complex, big_endian;
};

bool sigmf_datatype_parse(const char *text, struct sigmf_datatype *type);

static inline size_t sigmf_sample_bytes(struct sigmf_datatype type)
{
    return (size_t)type.bytes * (type.is_complex ? 2 : 1);
}

/* Integers of over 16 bits, and doubles, become floats. */
enum sample_type sigmf_sample_type(struct sigmf_datatype type);

/* Writes `count` numbers as that sample type; unsigned ones lose half their range. Returns
 * whether an integer is at full scale. */
bool sigmf_convert(struct sigmf_datatype type, const uint8_t *stored, size_t count, void *numbers);

#endif
