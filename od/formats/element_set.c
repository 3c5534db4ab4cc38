#include "od/formats/element_set.h"

#include <stdlib.h>
#include <string.h>

#include "core/base/array.h"

bool element_set_check_type(const char *type, struct error *error)
{
    return (strlen(type) == 1 && strchr(" 023", *type)) || strcmp(type, "SGP4") == 0 ||
           FAIL(error, "ephemeris type %s%s is not supported; only SGP4 is", type,
                strcmp(type, "4") == 0 ? " (SGP4-XP)" : "");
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

static int compare_epochs(const void *first, const void *second)
{
    const struct element_set *a = *(struct element_set *const *)first;
    const struct element_set *b = *(struct element_set *const *)second;
    int order = utc_compare(a->elements.epoch, b->elements.epoch);
    return order ? order : (a > b) - (a < b);
}

/* A numbered satellite keeps the sets that it had under another name. */
static bool is_chosen(const struct satellite_choice *choice, const struct identity *identity)
{
    return identity_is_numbered(identity) ? identity_same(identity, choice->answering.named)
                                          : identity_answers(identity, choice->wanted);
}

static bool keep_satellite(struct element_sets *list, const struct satellite_choice *choice,
                           struct error *error)
{
    const struct element_set **order = array_create(list->count, sizeof(void *), error);
    size_t count = 0, kept = 0;
    for (size_t i = 0; order && i < list->count; i++)
        if (is_chosen(choice, &list->sets[i].identity))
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
    struct satellite_choice choice = {.wanted = satellite};
    for (size_t i = 0; i < list->count; i++)
        satellite_choice_offer(&choice, &list->sets[i].identity);
    return satellite_choice_judge(&choice, error) && keep_satellite(list, &choice, error);
}
