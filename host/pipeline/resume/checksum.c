#include "host/pipeline/resume/checksum.h"

#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "core/file/path.h"
#include "core/file/stamp.h"
#include "core/frame/crc.h"
#include "core/table/day_file.h"
#include "core/text/byte_stream.h"
#include "host/pipeline/resume/agenda.h"

#define UNREADABLE "unreadable"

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
    struct checksum checksum = {UNREADABLE};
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

static bool checksum_with_memo(const struct job *job, const char *path, const char *memo_path,
                               struct checksum *checksum, struct error *error)
{
    struct stat status;
    if (stat(path, &status) != 0 || status.st_size < BLOCK_BYTES) {
        *checksum = checksum_of_file(path);
        return true;
    }
    char start[MEMO_SIZE];
    snprintf(start, sizeof start, "geotdoa checksum 1 %016" PRIx64 " ", stamp_strict(0, &status));
    if (recall(memo_path, start, checksum))
        return true;
    *checksum = checksum_of_file(path);
    return !agenda_allows_notes(job->agenda) || !*checksum->text ||
           strcmp(checksum->text, UNREADABLE) == 0 || remember(memo_path, start, checksum, error);
}

bool checksum_of_table(const struct job *job, const char *folder, int32_t day,
                       struct checksum *checksum, struct error *error)
{
    char *path = day_table_path(job->out_dir, folder, day, error);
    char *memo_path = path_format(error, "%s/state/checksums/%s/%s.txt", job->out_dir, folder,
                                  utc_format_day(day).text);
    bool done = path && memo_path && checksum_with_memo(job, path, memo_path, checksum, error);
    free(memo_path);
    free(path);
    return done;
}
