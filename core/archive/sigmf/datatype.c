#include "core/archive/sigmf/datatype.h"

#include <float.h>
#include <math.h>
#include <stdlib.h>
#include <strings.h>

#include "core/base/bytes.h"

bool sigmf_datatype_parse(const char *text, struct sigmf_datatype *type)
{
    if (strspn(text, "cr") != 1 || strspn(text + 1, "fiu") != 1 || !strspn(text + 2, "1368"))
        return false;
    char *order;
    long bits = strtol(text + 2, &order, 10);
    bool big_endian = strcasecmp(order, "_be") == 0;
    if (!(bits == 32 || bits == 64 || (text[1] != 'f' && (bits == 8 || bits == 16))) ||
        !(big_endian || !*order || strcasecmp(order, "_le") == 0))
        return false;
    *type = (struct sigmf_datatype){text[1], (uint8_t)(bits / 8), text[0] == 'c', big_endian};
    return true;
}

enum sample_type sigmf_sample_type(struct sigmf_datatype type)
{
    return type.bytes == 1 ? SAMPLE_I8 : type.bytes == 2 ? SAMPLE_I16 : SAMPLE_F32;
}

static bool convert_8(struct sigmf_datatype type, const uint8_t *stored, size_t count, uint8_t *out)
{
    uint8_t flip = type.letter == 'u' ? 0x80 : 0, full = 0;
    for (size_t n = 0; n < count; n++) {
        out[n] = stored[n] ^ flip;
        full |= (uint8_t)(out[n] - 0x7f) < 2;
    }
    return full;
}

static bool convert_16(struct sigmf_datatype type, const uint8_t *stored, size_t count,
                       uint16_t *out)
{
    uint16_t flip = type.letter == 'u' ? 0x8000 : 0, full = 0;
    for (size_t n = 0; n < count; n++) {
        uint16_t bits = bytes_u16(stored + 2 * n);
        out[n] = (type.big_endian ? __builtin_bswap16(bits) : bits) ^ flip;
        full |= (uint16_t)(out[n] - 0x7fff) < 3;
    }
    return full;
}

static float narrow(double value)
{
    return fabs(value) <= FLT_MAX ? (float)value : NAN;
}

static bool convert_wide(struct sigmf_datatype type, const uint8_t *stored, size_t count,
                         float *out)
{
    bool is_long = type.bytes == 8, full = false;
    uint64_t sign = is_long ? UINT64_C(1) << 63 : UINT64_C(1) << 31;
    for (size_t n = 0; n < count; n++, stored += type.bytes) {
        uint64_t bits = is_long ? bytes_u64(stored) : bytes_u32(stored);
        if (type.big_endian)
            bits = __builtin_bswap64(bits) >> (is_long ? 0 : 32);
        if (type.letter != 'f') {
            bits ^= type.letter == 'u' ? sign : 0;
            out[n] = is_long ? (float)(int64_t)bits : (float)(int32_t)bits;
            full |= bits - (sign - 1) < 3;
        } else if (is_long) {
            out[n] = narrow(bytes_f64((const uint8_t *)&bits));
        } else {
            memcpy(&out[n], &bits, sizeof(float));
        }
    }
    return full;
}

bool sigmf_convert(struct sigmf_datatype type, const uint8_t *stored, size_t count, void *numbers)
{
    if (type.bytes == 1)
        return convert_8(type, stored, count, numbers);
    if (type.bytes == 2)
        return convert_16(type, stored, count, numbers);
    return convert_wide(type, stored, count, numbers);
}
