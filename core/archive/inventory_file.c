/* An inventory as text. docs/design/storage.md has its form. */
#include "core/archive/inventory_parts.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "core/base/array.h"
#include "core/file/whole_file.h"

#define FIRST_LINE "geotdoa inventory 1\n"
#define LAST_LINE "end\n"

/* Reads `count` hexadecimal numbers after `word`, and returns the rest of the line, or NULL. */
static char *read_numbers(char *line, const char *word, uint64_t numbers[], size_t count)
{
    if (strncmp(line, word, strlen(word)) != 0)
        return NULL;
    char *at = line + strlen(word);
    for (size_t i = 0; i < count; i++) {
        char *start = at;
        numbers[i] = strtoull(start, &at, 16);
        if (at == start)
            return NULL;
    }
    at[strcspn(at, "\n")] = '\0';
    return at + (*at == ' ');
}

/* Clears `*sound` at a line that is not understood. */
static bool recall_line(struct inventory *inventory, char *line, int32_t *group_day, bool *sound,
                        struct error *error)
{
    uint64_t numbers[5];
    if (read_numbers(line, "shelf", numbers, 3) && numbers[0] <= INT32_MAX) {
        *group_day = (int32_t)numbers[0];
        struct file_group *group = inventory_group(inventory, *group_day, error);
        if (group) {
            group->kept_stamp = numbers[1];
            group->cut = numbers[2];
        }
        return group != NULL;
    }
    char *tag = read_numbers(line, "holds", numbers, 5);
    *sound = tag && *group_day != NO_GROUP && numbers[0] <= numbers[1] && numbers[1] < 1ULL << 40;
    return !*sound || inventory_add_holding(inventory,
                                            (struct holding){*group_day, (int64_t)numbers[0],
                                                             (int64_t)numbers[1], numbers[2],
                                                             numbers[3], numbers[4] != 0, tag},
                                            error);
}

bool inventory_recall(struct inventory *inventory, const char *path, struct error *error)
{
    FILE *stream = fopen(path, "re");
    if (!stream)
        return true;
    char *line = NULL;
    size_t room = 0;
    int32_t group_day = NO_GROUP;
    bool done = true, ended = false;
    bool sound = getline(&line, &room, stream) > 0 && strcmp(line, FIRST_LINE) == 0;
    while (done && sound && !ended && getline(&line, &room, stream) > 0) {
        ended = strcmp(line, LAST_LINE) == 0;
        sound = strchr(line, '\n') != NULL; /* it has no zeros from a power cut */
        done = ended || !sound || recall_line(inventory, line, &group_day, &sound, error);
    }
    for (size_t i = 0; !ended && i < inventory->group_count; i++)
        inventory->groups[i].kept_stamp = 0;
    free(line);
    fclose(stream);
    return done;
}

static int compare_groups(const void *a, const void *b)
{
    const struct holding *x = a, *y = b;
    if (x->group != y->group)
        return x->group < y->group ? -1 : 1;
    return x->first != y->first ? (x->first < y->first ? -1 : 1) : strcmp(x->tag, y->tag);
}

/* `holdings` are by group. */
static void write_groups(const struct inventory *inventory, const struct holding *holdings,
                         FILE *stream)
{
    const struct holding *end = holdings + inventory->holding_count;
    fputs(FIRST_LINE, stream);
    for (size_t i = 0; i < inventory->group_count; i++) {
        const struct file_group *group = &inventory->groups[i];
        if (!group->kept_stamp)
            continue;
        fprintf(stream, "shelf %" PRIx32 " %" PRIx64 " %" PRIx64 "\n", (uint32_t)group->day,
                group->kept_stamp, group->cut);
        for (; holdings < end && holdings->group <= group->day; holdings++)
            if (holdings->group == group->day)
                fprintf(stream, "holds %" PRIx64 " %" PRIx64 " %" PRIx64 " %" PRIx64 " %d %s\n",
                        (uint64_t)holdings->first, (uint64_t)holdings->last, holdings->stamp,
                        holdings->frames, holdings->is_cut, holdings->tag);
    }
    fputs(LAST_LINE, stream);
}

bool inventory_keep(const struct inventory *inventory, const char *path, struct error *error)
{
    if (!inventory->has_news)
        return true;
    size_t count = inventory->holding_count;
    struct holding *holdings = array_create(count, sizeof *holdings, error);
    struct whole_file *file = holdings ? whole_file_create(path, error) : NULL;
    if (file) {
        for (size_t i = 0; i < count; i++)
            holdings[i] = inventory->holdings[i];
        qsort(holdings, count, sizeof *holdings, compare_groups);
        write_groups(inventory, holdings, whole_file_stream(file));
    }
    bool done = file && whole_file_commit_cache(file, error);
    whole_file_destroy(&file);
    free(holdings);
    return done;
}
