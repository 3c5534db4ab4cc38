#include "host/results/checksum.h"

#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "core/file/path.h"
#include "core/file/stamp.h"
#include "core/file/whole_file.h"
#include "core/frame/crc.h"
#include "core/text/byte_stream.h"
#include "host/results/agenda.h"

/* A smaller file is read about as quickly as its memo. */
enum { BLOCK_BYTES = 1 << 16, MEMO_SIZE = 128 };

struct checksum checksum_of_file(const char *path)
{
    struct stat status;
    if (stat(path, &status) != 0 && errno == ENOENT)
        return (struct checksum){""};
    struct error unread;
    struct byte_stream *stream = byte_stream_open(path, &unread);
    char block[BLOCK_BYTES];
    uint64_t length = 0;
    uint32_t crc = 0;
    bool read = stream != NULL;
    for (size_t got = sizeof block; read && got == sizeof block; length += got) {
        read = byte_stream_read(stream, block, sizeof block, &got, &unread);
        crc = read ? crc_update(crc, block, got) : 0;
    }
    byte_stream_close(&stream);
    struct checksum checksum = {CHECKSUM_UNREADABLE};
    if (read)
        snprintf(checksum.text, sizeof checksum.text, "%" PRIu64 ":%08" PRIx32, length, crc);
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
    bool done = memo && whole_file_commit(memo, error);
    whole_file_destroy(&memo);
    return done;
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
    char *memo_path = path_format(error, "%s/state/checksums/%s/%s.txt", job->out_dir, kind,
                                  utc_format_day(day).text);
    bool done = memo_path != NULL;
    if (done && !recall(memo_path, start, checksum)) {
        *checksum = checksum_of_file(path);
        done = !agenda_allows_notes(job->agenda) || !*checksum->text ||
               strcmp(checksum->text, CHECKSUM_UNREADABLE) == 0 ||
               remember(memo_path, start, checksum, error);
    }
    free(memo_path);
    return done;
}
