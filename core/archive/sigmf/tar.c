/* Samples are read in place, so what is needed is each file's offset, which libraries that unpack
 * a stream do not give. */
#include "core/archive/sigmf/tar.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "core/base/array.h"
#include "core/text/text.h"

enum {
    BLOCK = 512,
    NAME_BYTES = 100,
    AT_SIZE = 124,
    SIZE_BYTES = 12,
    AT_SUM = 148,
    SUM_BYTES = 8,
    AT_TYPE = 156,
    AT_MAGIC = 257,
    AT_PREFIX = 345,
    PREFIX_BYTES = 155,
    EXTENDED_BYTES = 16384,
};

/* What extended headers say of the next file. */
struct pending {
    char name[EXTENDED_BYTES];
    uint64_t size;
    bool sized;
};

/* Octal, or GNU's base 256. */
static uint64_t number(const uint8_t *field, size_t size)
{
    uint64_t value = 0;
    if (field[0] & 0x80) {
        for (size_t n = 1; n < size; n++)
            value = value << 8 | field[n];
        return value;
    }
    size_t n = 0;
    while (n < size && field[n] == ' ')
        n++;
    for (; n < size && field[n] >= '0' && field[n] <= '7'; n++)
        value = 8 * value + field[n] - '0';
    return value;
}

static bool is_header(const uint8_t *block)
{
    uint64_t sum = 0;
    for (size_t n = 0; n < BLOCK; n++)
        sum += n >= AT_SUM && n < AT_SUM + SUM_BYTES ? ' ' : block[n];
    return sum == number(block + AT_SUM, SUM_BYTES);
}

bool tar_recognise(struct window *window)
{
    const uint8_t *block = window_at(window, 0, BLOCK);
    return block && memcmp(block + AT_MAGIC, "ustar", 5) == 0 && is_header(block);
}

/* Records are "LENGTH KEY=VALUE\n". */
static void read_pax(const uint8_t *bytes, size_t size, struct pending *pending)
{
    char text[EXTENDED_BYTES];
    *(char *)mempcpy(text, bytes, size) = '\0';
    for (size_t at = 0; at < size;) {
        char *key;
        size_t length = strtoul(text + at, &key, 10);
        if (length > size - at || key + 1 >= text + at + length)
            return;
        at += length;
        text[at - 1] = '\0';
        if (strncmp(key, " path=", 6) == 0)
            snprintf(pending->name, sizeof pending->name, "%s", key + 6);
        if (strncmp(key, " size=", 6) == 0) {
            pending->size = strtoull(key + 6, NULL, 10);
            pending->sized = true;
        }
    }
}

static bool add(struct tar *tar, const char *name, uint64_t offset, uint64_t size,
                struct error *error)
{
    if (!ARRAY_RESERVE(tar->members, tar->capacity, tar->count + 1, error))
        return false;
    char *copy = text_copy(strncmp(name, "./", 2) == 0 ? name + 2 : name, error);
    if (copy)
        tar->members[tar->count++] = (struct tar_member){copy, offset, size};
    return copy != NULL;
}

static void name_from_header(const uint8_t *block, struct pending *pending)
{
    const char *text = (const char *)block;
    bool prefixed = text[AT_MAGIC + 5] == '\0' && text[AT_PREFIX];
    snprintf(pending->name, sizeof pending->name, "%.*s%s%.*s", prefixed ? PREFIX_BYTES : 0,
             text + AT_PREFIX, prefixed ? "/" : "", NAME_BYTES, text);
}

static enum verdict walk(struct window *window, struct tar *tar, struct error *error)
{
    struct pending pending = {0};
    for (uint64_t at = 0; at < window->file_size;) {
        static const uint8_t end[BLOCK];
        const uint8_t *block = window_at(window, at, BLOCK);
        if (block && memcmp(block, end, BLOCK) == 0)
            break;
        if (!block || !is_header(block))
            return DAMAGED(error, "the tar is damaged or truncated at byte %" PRIu64, at);
        at += BLOCK;
        uint8_t type = block[AT_TYPE];
        bool extends = type == 'x' || type == 'L';
        uint64_t size =
            pending.sized && !extends ? pending.size : number(block + AT_SIZE, SIZE_BYTES);
        uint64_t left = window->file_size - at;
        if (!extends) {
            if (!pending.name[0])
                name_from_header(block, &pending);
            if ((type == '0' || type == '\0') &&
                !add(tar, pending.name, at, size < left ? size : left, error))
                return VERDICT_FAILED;
            pending.name[0] = '\0';
            pending.sized = false;
        } else if (size < EXTENDED_BYTES && (block = window_at(window, at, size))) {
            if (type == 'x')
                read_pax(block, size, &pending);
            else
                *(char *)mempcpy(pending.name, block, size) = '\0';
        }
        if (size > left)
            return DAMAGED(error, "the tar is truncated in the file at byte %" PRIu64, at);
        at += (size + BLOCK - 1) / BLOCK * BLOCK;
    }
    return VERDICT_SOUND;
}

static int compare_members(const void *a, const void *b)
{
    const struct tar_member *x = a, *y = b;
    int order = strcmp(x->name, y->name);
    return order ? order : (x->offset > y->offset) - (x->offset < y->offset);
}

enum verdict tar_list(struct window *window, struct tar *tar, struct error *error)
{
    enum verdict verdict = walk(window, tar, error);
    if (tar->count > 0)
        qsort(tar->members, tar->count, sizeof *tar->members, compare_members);
    return verdict;
}

const struct tar_member *tar_find(const struct tar *tar, const char *name)
{
    size_t low = 0, high = tar->count;
    while (low < high) {
        size_t middle = low + (high - low) / 2;
        if (strcmp(tar->members[middle].name, name) <= 0)
            low = middle + 1;
        else
            high = middle;
    }
    return low > 0 && strcmp(tar->members[low - 1].name, name) == 0 ? &tar->members[low - 1] : NULL;
}

void tar_release(struct tar *tar)
{
    for (size_t n = 0; n < tar->count; n++)
        free(tar->members[n].name);
    free(tar->members);
    *tar = (struct tar){0};
}
