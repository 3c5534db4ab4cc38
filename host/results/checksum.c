#include "host/results/checksum.h"

#include <inttypes.h>
#include <string.h>

#include "core/file/path.h"
#include "core/file/stamp.h"
#include "core/frame/crc.h"
#include "core/text/byte_stream.h"
#include "host/results/dry_run.h"
#include "host/results/folder.h"

/* A smaller file is read about as quickly as its memo. */
enum { BLOCK_BYTES = 1 << 16, MEMO_SIZE = 128 };

typedef bool block_reader(void *source, void *bytes, size_t wanted, size_t *got,
                          struct error *error);

/* `source` is NULL if the file did not open. */
static struct checksum sum_blocks(const char *path, block_reader *read_block, void *source)
{
    struct error unread;
    char block[BLOCK_BYTES];
    uint64_t length = 0;
    uint32_t crc = 0;
    bool read = source != NULL;
    for (size_t got = sizeof block; read && got == sizeof block; length += got) {
        read = read_block(source, block, sizeof block, &got, &unread);
        crc = read ? crc_update(crc, block, got) : 0;
    }
    struct checksum checksum = {CHECKSUM_UNREADABLE};
    if (read)
        snprintf(checksum.text, sizeof checksum.text, "%" PRIu64 ":%08" PRIx32, length, crc);
    return read || !path_is_missing(path) ? checksum : (struct checksum){""};
}

static bool read_unpacked(void *stream, void *bytes, size_t wanted, size_t *got,
                          struct error *error)
{
    return byte_stream_read(stream, bytes, wanted, got, error);
}

struct checksum checksum_of_file(const char *path)
{
    struct error unread;
    struct byte_stream *stream = byte_stream_open(path, &unread);
    struct checksum checksum = sum_blocks(path, read_unpacked, stream);
    byte_stream_close(&stream);
    return checksum;
}

static bool read_stored(void *file, void *bytes, size_t wanted, size_t *got, struct error *error)
{
    (void)error;
    *got = fread(bytes, 1, wanted, file);
    return !ferror(file);
}

struct checksum checksum_of_stored(const char *path)
{
    FILE *file = fopen(path, "rbe");
    struct checksum checksum = sum_blocks(path, read_stored, file);
    if (file)
        fclose(file);
    return checksum;
}

static bool recall(const char *memo_path, const char *start, struct checksum *checksum)
{
    FILE *stream = fopen(memo_path, "re");
    if (!stream)
        return false;
    char line[MEMO_SIZE];
    bool known = fgets(line, sizeof line, stream) && strncmp(line, start, strlen(start)) == 0 &&
                 sscanf(line + strlen(start), "%31s", checksum->text) == 1;
    fclose(stream);
    return known;
}

static bool remember(const char *memo_path, const char *start, const struct checksum *checksum,
                     struct error *error)
{
    struct whole_file *memo = whole_file_create(memo_path, error);
    if (memo)
        fprintf(whole_file_stream(memo), "%s%s\n", start, checksum->text);
    return results_file_finish(memo, error);
}

bool checksum_of_day_file(const struct job *job, const char *path, const char *kind, int32_t day,
                          struct checksum *checksum, struct error *error)
{
    struct stat status;
    if (stat(path, &status) != 0 || status.st_size < BLOCK_BYTES) {
        *checksum = checksum_of_file(path);
        return true;
    }
    char start[MEMO_SIZE];
    snprintf(start, sizeof start, "geotdoa checksum 1 %016" PRIx64 " ", stamp_strict(0, &status));
    struct path_text memo_path =
        path_print("%s/state/checksums/%s/%s.txt", job->out_dir, kind, utc_format_day(day).text);
    if (recall(memo_path.text, start, checksum))
        return true;
    *checksum = checksum_of_file(path);
    return !dry_run_allows_state(job->dry_run) || !*checksum->text ||
           strcmp(checksum->text, CHECKSUM_UNREADABLE) == 0 ||
           remember(memo_path.text, start, checksum, error);
}
