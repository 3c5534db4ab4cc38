#include "host/results/receipt.h"

#include <inttypes.h>
#include <stdlib.h>

#include "host/results/folder.h"

#define FIRST_LINE "geotdoa receipt 1\n"
#define LAST_LINE "end\n"

static const char *const headings[RECEIPT_LISTS] = {"[inputs]\n", "[mendable]\n", "[outputs]\n"};

struct receipt receipt_start(struct error *error)
{
    struct receipt receipt = {0};
    for (int list = 0; list < RECEIPT_LISTS; list++)
        receipt.lists[list].error = error;
    return receipt;
}

void receipt_release(struct receipt *receipt)
{
    for (int list = 0; list < RECEIPT_LISTS; list++)
        manifest_release(&receipt->lists[list]);
}

bool receipt_failed(const struct receipt *receipt)
{
    bool failed = false;
    for (int list = 0; list < RECEIPT_LISTS; list++)
        failed |= receipt->lists[list].failed;
    return failed;
}

/* Numbers that the line lacks are 0. */
static bool read_numbers(char *line, const char *word, uint64_t numbers[], size_t count)
{
    if (strncmp(line, word, strlen(word)) != 0)
        return false;
    char *at = line + strlen(word);
    for (size_t i = 0; i < count; i++)
        numbers[i] = strtoull(at, &at, 10);
    return *at == '\n';
}

static bool read_lists(FILE *stream, char **line, size_t *room, struct receipt *receipt)
{
    int list = -1;
    while (getline(line, room, stream) > 0) {
        char *tab = strchr(*line, '\t');
        if (list + 1 < RECEIPT_LISTS && strcmp(*line, headings[list + 1]) == 0) {
            list++;
        } else if (list >= 0 && tab) {
            *tab++ = '\0';
            tab[strcspn(tab, "\n")] = '\0';
            manifest_add(&receipt->lists[list], tab, "%s", *line);
        } else {
            return list + 1 == RECEIPT_LISTS && strcmp(*line, LAST_LINE) == 0;
        }
    }
    return false;
}

bool receipt_read(const char *path, struct receipt *receipt)
{
    FILE *stream = fopen(path, "re");
    if (!stream)
        return false;
    char *line = NULL;
    size_t room = 0;
    uint64_t seconds[2] = {0};
    bool whole = getline(&line, &room, stream) > 0 && strcmp(line, FIRST_LINE) == 0 &&
                 getline(&line, &room, stream) > 0 && read_numbers(line, "seconds", seconds, 2) &&
                 seconds[0] <= UTC_DAY_S && seconds[1] <= UTC_DAY_S &&
                 getline(&line, &room, stream) > 0 &&
                 read_numbers(line, "counts", receipt->counts, RECEIPT_COUNTS) &&
                 read_lists(stream, &line, &room, receipt);
    receipt->part = (struct day_part){(int32_t)seconds[0], (int32_t)seconds[1]};
    free(line);
    fclose(stream);
    return whole && !receipt_failed(receipt);
}

bool receipt_write(const char *path, const struct receipt *receipt, struct error *error)
{
    struct whole_file *file = whole_file_create(path, error);
    if (!file)
        return false;
    FILE *stream = whole_file_stream(file);
    fprintf(stream, FIRST_LINE "seconds %" PRId32 " %" PRId32 "\ncounts", receipt->part.first,
            receipt->part.last);
    size_t count = RECEIPT_COUNTS;
    while (count > 0 && receipt->counts[count - 1] == 0)
        count--;
    for (size_t i = 0; i < count; i++)
        fprintf(stream, " %" PRIu64, receipt->counts[i]);
    fputc('\n', stream);
    for (int list = 0; list < RECEIPT_LISTS; list++) {
        const struct lines *lines = &receipt->lists[list].lines;
        fputs(headings[list], stream);
        if (lines->size > 0)
            fwrite(lines->text, 1, lines->size, stream);
    }
    fputs(LAST_LINE, stream);
    return results_file_finish(file, error);
}
