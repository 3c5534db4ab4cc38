#include "od/format/element_set.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "core/base/array.h"
#include "core/text/text.h"

/* The ten thousands; Alpha-5 has no I or O. */
static const char leading_marks[] = "0123456789ABCDEFGHJKLMNPQRSTUVWXYZ";

bool element_set_parse_number(const char *text, int *number)
{
    size_t length = strlen(text);
    if (length == 0 || length > 9 || strspn(text + 1, "0123456789") != length - 1)
        return false;
    if (isdigit((unsigned char)text[0])) {
        *number = (int)strtol(text, NULL, 10);
        return true;
    }
    const char *mark = strchr(leading_marks, toupper((unsigned char)text[0]));
    if (!mark || length != 5)
        return false;
    *number = (int)((mark - leading_marks) * 10000 + strtol(text + 1, NULL, 10));
    return true;
}

bool element_set_format_number(int number, char text[6])
{
    if (number < 0 || number / 10000 >= (int)strlen(leading_marks))
        return false;
    snprintf(text, 6, "%c%04u", leading_marks[number / 10000], (unsigned)number % 10000);
    return true;
}

bool element_sets_add(struct element_sets *list, const struct element_set *set, struct error *error)
{
    const struct sgp4_elements *given = &set->elements;
    const struct {
        const char *name;
        double value, least, most;
    } ranges[] = {
        {"mean motion", given->mean_motion_rev_day, 1e-8, 100},
        {"eccentricity", given->eccentricity, 0, 0.9999999},
        {"inclination", given->inclination_deg, 0, 180},
        {"right ascension of the node", given->node_deg, -360, 360},
        {"argument of perigee", given->perigee_deg, -360, 360},
        {"mean anomaly", given->mean_anomaly_deg, -360, 360},
    };
    for (size_t i = 0; i < ARRAY_LENGTH(ranges); i++)
        if (!(ranges[i].value >= ranges[i].least && ranges[i].value <= ranges[i].most))
            return FAIL(error, "the %s is %.10g, but must be from %.7g to %.7g", ranges[i].name,
                        ranges[i].value, ranges[i].least, ranges[i].most);
    if (!ARRAY_RESERVE(list->sets, list->capacity, list->count + 1, error))
        return false;
    list->sets[list->count++] = *set;
    return true;
}

static bool same_satellite(const struct element_set *a, const struct element_set *b)
{
    return a->number == b->number && (a->number != 0 || strcmp(a->name, b->name) == 0);
}

static bool is_called(const struct element_set *set, const char *satellite)
{
    int number;
    return !satellite || (element_set_parse_number(satellite, &number) && number == set->number) ||
           (*satellite && (text_same_letters(satellite, set->name) ||
                           text_same_letters(satellite, set->designator)));
}

struct roll_call {
    char text[640];
};

/* The first few satellites that answer to `satellite`. */
static struct roll_call roll_call(const struct element_sets *list, const char *satellite)
{
    enum { NAMED_MAX = 6 };
    const struct element_set *named[NAMED_MAX];
    struct roll_call call = {""};
    size_t count = 0;
    for (size_t i = 0; i < list->count; i++) {
        const struct element_set *set = &list->sets[i];
        bool is_new = is_called(set, satellite);
        for (size_t k = 0; k < count; k++)
            is_new = is_new && !same_satellite(set, named[k]);
        if (!is_new)
            continue;
        size_t used = strlen(call.text), room = sizeof call.text - used;
        if (count == NAMED_MAX) {
            snprintf(call.text + used, room, " and more");
            break;
        }
        snprintf(call.text + used, room, "%s%d%s%s", count ? ", " : "", set->number,
                 set->name[0] ? " " : "", set->name);
        named[count++] = set;
    }
    return call;
}

static int compare_epochs(const void *first, const void *second)
{
    const struct element_set *a = *(struct element_set *const *)first;
    const struct element_set *b = *(struct element_set *const *)second;
    int order = utc_compare(a->elements.epoch, b->elements.epoch);
    return order ? order : (a > b) - (a < b);
}

static bool keep_satellite(struct element_sets *list, const struct element_set *chosen,
                           struct error *error)
{
    const struct element_set **order = array_create(list->count, sizeof(void *), error);
    size_t count = 0, kept = 0;
    for (size_t i = 0; order && i < list->count; i++)
        if (same_satellite(&list->sets[i], chosen))
            order[count++] = &list->sets[i];
    struct element_set *sets = order ? array_create(count, sizeof *sets, error) : NULL;
    if (sets) {
        qsort(order, count, sizeof(void *), compare_epochs);
        for (size_t i = 0; i < count; i++)
            if (i + 1 == count ||
                utc_compare(order[i]->elements.epoch, order[i + 1]->elements.epoch))
                sets[kept++] = *order[i];
        free(list->sets);
        *list = (struct element_sets){sets, kept, count};
    }
    free(order);
    return sets != NULL;
}

bool element_sets_choose(struct element_sets *list, const char *satellite, struct error *error)
{
    size_t chosen = list->count;
    for (size_t i = 0; i < list->count; i++) {
        if (!is_called(&list->sets[i], satellite))
            continue;
        if (chosen < i && !same_satellite(&list->sets[chosen], &list->sets[i]))
            return FAIL_USAGE(
                error, "it holds several satellites (%s); give one's number with --satellite",
                roll_call(list, satellite).text);
        chosen = i;
    }
    if (chosen == list->count)
        return FAIL(error, "it has no satellite \"%s\", but %s", satellite ? satellite : "",
                    roll_call(list, NULL).text);
    return keep_satellite(list, &list->sets[chosen], error);
}
