/* The records are those of PKWARE's APPNOTE, sections 4.3.7, 4.3.12 and 4.3.16. */
#include "host/simulate/zip_writer.h"

#include <stdlib.h>
#include <string.h>

#include "core/base/array.h"
#include "core/file/whole_file.h"

enum { LOCAL_SIZE = 30, CENTRAL_SIZE = 46, END_SIZE = 22, VERSION = 20, DEFLATED = 8 };

struct zip_writer {
    struct whole_file *file;
    size_t size, member_count;
    uint8_t *directory;
    size_t directory_size, directory_capacity;
};

struct zip_writer *zip_writer_create(const char *path, struct error *error)
{
    struct zip_writer *zip = array_create(1, sizeof *zip, error);
    if (!zip)
        return NULL;
    zip->file = whole_file_create(path, error);
    if (!zip->file)
        zip_writer_destroy(&zip);
    return zip;
}

void zip_writer_destroy(struct zip_writer **zip)
{
    if (!*zip)
        return;
    whole_file_destroy(&(*zip)->file);
    free((*zip)->directory);
    free(*zip);
    *zip = NULL;
}

bool zip_writer_is_full(const struct zip_writer *zip)
{
    return zip->size >= INT32_MAX || zip->member_count >= UINT16_MAX - 1;
}

/* Little-endian. */
static uint8_t *put(uint8_t *out, uint64_t value, int bytes)
{
    for (int i = 0; i < bytes; i++, value >>= 8)
        *out++ = (uint8_t)value;
    return out;
}

static uint32_t dos_time(struct utc time)
{
    int year = 0;
    int month = 0;
    int day = 0;
    utc_date_of_day(time.day, &year, &month, &day);
    uint32_t second = (uint32_t)time.second;
    uint32_t date = (uint32_t)((year - 1980) << 9 | month << 5 | day);
    return date << 16 | second / 3600 << 11 | second / 60 % 60 << 5 | second % 60 / 2;
}

/* The fields that a member's two records share. */
static uint8_t *put_description(uint8_t *out, size_t name_size, struct utc time,
                                const struct deflated_member *member)
{
    out = put(out, VERSION, 2);
    out = put(out, 0, 2); /* flags */
    out = put(out, DEFLATED, 2);
    out = put(out, dos_time(time), 4);
    out = put(out, member->crc, 4);
    out = put(out, member->size, 4);
    out = put(out, member->unpacked_size, 4);
    out = put(out, name_size, 2);
    return put(out, 0, 2); /* no extra field */
}

bool zip_writer_add(struct zip_writer *zip, const char *name, struct utc time,
                    const struct deflated_member *member, struct error *error)
{
    size_t name_size = strlen(name);
    size_t directory_size = zip->directory_size + CENTRAL_SIZE + name_size;
    if (!ARRAY_RESERVE(zip->directory, zip->directory_capacity, directory_size, error))
        return false;
    uint8_t *out = put(zip->directory + zip->directory_size, 0x02014b50, 4);
    out = put_description(put(out, VERSION, 2), name_size, time, member);
    out = put(out, 0, 10); /* comment, disk and attributes */
    out = put(out, zip->size, 4);
    mempcpy(out, name, name_size);
    zip->directory_size = directory_size;

    uint8_t local[LOCAL_SIZE];
    put_description(put(local, 0x04034b50, 4), name_size, time, member);
    FILE *stream = whole_file_stream(zip->file);
    fwrite(local, 1, sizeof local, stream);
    fputs(name, stream);
    fwrite(member->bytes, 1, member->size, stream);
    zip->size += LOCAL_SIZE + name_size + member->size;
    zip->member_count++;
    return true;
}

bool zip_writer_commit(struct zip_writer *zip, struct error *error)
{
    uint8_t end[END_SIZE];
    uint8_t *out = put(end, 0x06054b50, 4);
    out = put(out, 0, 4); /* disks */
    out = put(out, zip->member_count, 2);
    out = put(out, zip->member_count, 2);
    out = put(out, zip->directory_size, 4);
    out = put(out, zip->size, 4);
    put(out, 0, 2); /* no comment */
    FILE *stream = whole_file_stream(zip->file);
    if (zip->member_count > 0)
        fwrite(zip->directory, 1, zip->directory_size, stream);
    fwrite(end, 1, sizeof end, stream);
    return whole_file_commit(zip->file, error);
}
