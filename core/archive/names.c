#include "core/archive/names.h"

#include <string.h>
#include <strings.h>

static bool is_digit(char c)
{
    return c >= '0' && c <= '9';
}

/* -1 unless all are digits. */
static int read_digits(const char *text, int count)
{
    int value = 0;
    for (int n = 0; n < count; n++) {
        if (!is_digit(text[n]))
            return -1;
        value = 10 * value + (text[n] - '0');
    }
    return value;
}

const char *name_base(const char *path, size_t length)
{
    while (length > 0 && path[length - 1] != '/' && path[length - 1] != '\\')
        length--;
    return path + length;
}

static int64_t slot_around(const char *separator)
{
    int date = read_digits(separator - 8, 8), time = read_digits(separator + 1, 6);
    int hour = time / 10000, minute = time / 100 % 100, second = time % 100;
    int32_t day;
    if (date < 19700101 || time < 0 || hour > 23 || minute > 59 ||
        (second > 59 && time != 235960) ||
        !utc_day_of_date(date / 10000, date / 100 % 100, date % 100, &day))
        return NO_SLOT;
    return slot_of(day, 3600 * hour + 60 * minute + second);
}

int64_t name_slot(const char *path, size_t length)
{
    int64_t slot = NO_SLOT;
    size_t base = (size_t)(name_base(path, length) - path);
    for (size_t at = base + 8; at + 6 < length && slot == NO_SLOT; at++) {
        if (path[at] == '_' || path[at] == 'T')
            slot = slot_around(path + at);
    }
    return slot;
}

void name_transponder(const char *path, size_t length, char tag[TAG_SIZE])
{
    for (const char *part = path, *stop = path + length, *end; part < stop; part = end + 1) {
        end = memchr(part, '/', (size_t)(stop - part));
        end = end ? end : stop;
        const char *first = part;
        while (first < end && is_digit(*first))
            first++;
        const char *dash = memrchr(first, '-', (size_t)(end - first));
        if ((first - part == 6 || first - part == 8) && dash && dash - first < TAG_SIZE &&
            (*first | ' ') >= 'a' && (*first | ' ') <= 'z')
            *(char *)mempcpy(tag, first, (size_t)(dash - first)) = '\0';
    }
}

bool name_suits_transponder(const char *tag, const char *chosen)
{
    if (!chosen || !*tag)
        return true;
    /* An alias with a dash in it leaves its first part on the tag. */
    size_t length = strlen(chosen);
    return strncasecmp(tag, chosen, length) == 0 && (tag[length] == '\0' || tag[length] == '-');
}
