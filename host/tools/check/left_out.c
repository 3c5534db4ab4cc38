#include "host/tools/check/left_out.h"

#include <stdlib.h>
#include <string.h>

#include "core/base/array.h"
#include "core/file/path.h"
#include "core/text/text.h"

const char *left_group_transponder(const struct left_group *group)
{
    static const char lead[] = "another transponder, ";
    const char *at = strstr(group->reason, lead);
    return at ? at + strlen(lead) : NULL;
}

static bool is_same_but_for_numbers(const char *a, const char *b)
{
    static const char digits[] = "0123456789";
    for (;; a++, b++) {
        a += strspn(a, digits);
        b += strspn(b, digits);
        if (*a != *b || !*a)
            return *a == *b;
    }
}

static bool belong_together(const struct left_group *a, const struct left_group *b)
{
    return a->station == b->station && a->damaged == b->damaged &&
           (left_group_transponder(a) ? strcmp(a->reason, b->reason) == 0
                                      : is_same_but_for_numbers(a->reason, b->reason));
}

/* Takes the group's texts. */
static void add(struct left_out *list, struct left_group group)
{
    struct error ignored;
    size_t at = list->apart ? list->count : 0;
    while (group.reason && at < list->count && !belong_together(&list->groups[at], &group))
        at++;
    if (group.reason && at < list->count) {
        struct left_group *known = &list->groups[at];
        known->count += group.count;
        known->first_day = group.first_day < known->first_day ? group.first_day : known->first_day;
        known->last_day = group.last_day > known->last_day ? group.last_day : known->last_day;
    } else if (group.reason && group.place &&
               ARRAY_RESERVE(list->groups, list->capacity, list->count + 1, &ignored)) {
        list->groups[list->count++] = group;
        return;
    } else {
        list->out_of_memory = true;
    }
    free(group.reason);
    free(group.place);
}

void left_out_take(void *left_out, const struct skip *skip)
{
    struct left_out *list = left_out;
    struct error ignored;
    add(list, (struct left_group){.station = list->station,
                                  .reason = text_copy(skip->reason, &ignored),
                                  .place = path_format(&ignored, "%s%s%s", skip->file,
                                                       *skip->member ? ", " : "", skip->member),
                                  .damaged = skip->damaged,
                                  .count = 1,
                                  .first_day = skip->dated ? skip->day : INT32_MAX,
                                  .last_day = skip->dated ? skip->day : INT32_MIN});
}

void left_out_merge(struct left_out *whole, struct left_out *part)
{
    for (size_t i = 0; i < part->count; i++)
        add(whole, part->groups[i]);
    whole->out_of_memory |= part->out_of_memory;
    part->count = 0;
    left_out_release(part);
}

void left_out_release(struct left_out *left_out)
{
    for (size_t i = 0; i < left_out->count; i++) {
        free(left_out->groups[i].reason);
        free(left_out->groups[i].place);
    }
    free(left_out->groups);
    *left_out = (struct left_out){.station = left_out->station, .apart = left_out->apart};
}
