#include "capture/source/hantek/firmware.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "core/text/text.h"
#include "core/text/text_reader.h"

#define HEX_DIGITS "0123456789abcdefABCDEF"

/* A line holds a count, an address of two bytes, a type, the data and a checksum. */
enum { LINE_DATA_AT = 4, LINE_EXTRA_BYTES = 5, LINE_MOST_BYTES = 255 + LINE_EXTRA_BYTES };
enum line_type { LINE_DATA = 0, LINE_END = 1, LINE_SEGMENT = 2, LINE_HIGH_ADDRESS = 4 };

static bool take_line(const char *text, struct firmware *firmware, bool *ended, struct error *error)
{
    size_t digits = strlen(text) - 1;
    size_t size = digits / 2;
    if (*text != ':' || strspn(text + 1, HEX_DIGITS) != digits || digits % 2 ||
        size < LINE_EXTRA_BYTES || size > LINE_MOST_BYTES)
        return FAIL(error, "not a line of Intel HEX");
    uint8_t bytes[LINE_MOST_BYTES] = {0};
    unsigned sum = 0;
    for (size_t i = 0; i < size; i++) {
        bytes[i] = (uint8_t)strtoul((char[]){text[2 * i + 1], text[2 * i + 2], '\0'}, NULL, 16);
        sum += bytes[i];
    }
    size_t count = bytes[0];
    if (count + LINE_EXTRA_BYTES != size || sum % 256)
        return FAIL(error, "the line's length or checksum is wrong");
    size_t address = 256U * bytes[1] + bytes[2];
    uint8_t type = bytes[3];
    const uint8_t *data = bytes + LINE_DATA_AT;
    *ended = type == LINE_END;
    if ((type == LINE_DATA && address + count > FIRMWARE_BYTES) ||
        ((type == LINE_SEGMENT || type == LINE_HIGH_ADDRESS) && (data[0] || data[1])))
        return FAIL(error, "the address is beyond the %d bytes of the scope's memory",
                    FIRMWARE_BYTES);
    if (type == LINE_DATA) {
        memcpy(firmware->bytes + address, data, count);
        firmware->size = address + count > firmware->size ? address + count : firmware->size;
    }
    return true;
}

static bool read_hex(const char *path, struct firmware *firmware, struct error *error)
{
    *firmware = (struct firmware){0};
    struct text_reader *reader = text_reader_open(path, error);
    bool sound = reader != NULL;
    for (bool ended = false; sound && !ended;) {
        struct text_line line;
        enum read_result result = text_reader_next(reader, &line, error);
        if (result != READ_OK) {
            sound = result == READ_END && FAIL(error, "%s is cut short: it has no end line", path);
            break;
        }
        const char *text = text_trim(line.text);
        sound = !*text || *text == '#' || take_line(text, firmware, &ended, error) ||
                FAIL_AT(error, "%s, line %zu", path, line.number);
    }
    text_reader_close(&reader);
    return sound;
}

static bool is_hex(const char *path, const struct firmware *start)
{
    char text[12] = "";
    memcpy(text, start->bytes, sizeof text - 1);
    const char *extension = strrchr(path, '.');
    return (text[0] == ':' && strspn(text + 1, HEX_DIGITS) == sizeof text - 2) ||
           (extension &&
            (strcasecmp(extension, ".hex") == 0 || strcasecmp(extension, ".ihx") == 0));
}

bool firmware_read(const char *path, struct firmware *firmware, struct error *error)
{
    *firmware = (struct firmware){0};
    FILE *file = fopen(path, "rbe");
    if (!file)
        return FAIL_SYSTEM(error, "cannot open the firmware %s", path);
    firmware->size = fread(firmware->bytes, 1, FIRMWARE_BYTES, file);
    bool longer = firmware->size == FIRMWARE_BYTES && fgetc(file) != EOF;
    bool read = !ferror(file) || FAIL_SYSTEM(error, "cannot read the firmware %s", path);
    fclose(file);
    if (read && is_hex(path, firmware))
        read = read_hex(path, firmware, error);
    else if (read && longer)
        read = FAIL(error, "%s is neither Intel HEX nor an image of at most %d bytes", path,
                    FIRMWARE_BYTES);
    return read && (firmware->size || FAIL(error, "%s holds no firmware", path));
}
