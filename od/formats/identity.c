#include "od/formats/identity.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "core/text/text.h"
#include "od/formats/ccsds_text.h"

/* The ten thousands; Alpha-5 has no I or O. */
static const char leading_marks[] = "0123456789ABCDEFGHJKLMNPQRSTUVWXYZ";

bool identity_parse_number(const char *text, int *number)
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

bool identity_format_number(int number, char text[6])
{
    if (number < 0 || number / 10000 >= (int)strlen(leading_marks))
        return false;
    snprintf(text, 6, "%c%04u", leading_marks[number / 10000], (unsigned)number % 10000);
    return true;
}

bool identity_take(struct identity *identity, const char *keyword, const char *value)
{
    const char *known = strcasecmp(value, "UNKNOWN") == 0 ? "" : value;
    if (strcmp(keyword, "OBJECT_NAME") == 0)
        ccsds_text_read(known, identity->name, sizeof identity->name);
    else if (strcmp(keyword, "OBJECT_ID") == 0)
        ccsds_text_read(known, identity->designator, sizeof identity->designator);
    else
        return false;
    return true;
}

bool identity_answers(const struct identity *identity, const char *wanted)
{
    int number;
    return !wanted || (identity_parse_number(wanted, &number) && number == identity->number) ||
           (*wanted && (text_same_letters(wanted, identity->name) ||
                        text_same_letters(wanted, identity->designator)));
}

bool identity_is_numbered(const struct identity *identity)
{
    return identity->number != 0 && identity->number != IDENTITY_UNKNOWN_NUMBER;
}

bool identity_designators_differ(const char *a, const char *b)
{
    static const char digits[] = "0123456789";
    if (strspn(a, digits) != 4 || a[4] != '-' || strspn(b, digits) != 4 || b[4] != '-')
        return false;
    for (;; a++, b++) {
        a += strspn(a, "- ");
        b += strspn(b, "- ");
        if (!*a || strncasecmp(a, b, 1) != 0)
            return *a || *b;
    }
}

static bool differ(const char *a, const char *b)
{
    return *a && *b && !text_same_letters(a, b);
}

bool identity_same(const struct identity *a, const struct identity *b)
{
    return a->number == b->number &&
           (identity_is_numbered(a) ||
            !(differ(a->name, b->name) || differ(a->designator, b->designator)));
}

/* An entry learns what it lacked, so that a nameless first orbit cannot join two others. */
static void add_distinct(struct identity_list *list, const struct identity *identity)
{
    if (list->count > IDENTITY_LIST_MAX)
        return;
    for (struct identity *known = list->named; known < list->named + list->count; known++)
        if (identity_same(known, identity)) {
            if (!known->name[0])
                memcpy(known->name, identity->name, sizeof known->name);
            if (!known->designator[0])
                memcpy(known->designator, identity->designator, sizeof known->designator);
            return;
        }
    if (list->count < IDENTITY_LIST_MAX)
        list->named[list->count] = *identity;
    list->count++;
}

bool satellite_choice_offer(struct satellite_choice *choice, const struct identity *identity)
{
    bool answers = identity_answers(identity, choice->wanted);
    add_distinct(&choice->all, identity);
    if (answers)
        add_distinct(&choice->answering, identity);
    return answers;
}

struct names {
    char text[1024];
};

static struct names names_of(const struct identity_list *list)
{
    struct names names = {""};
    for (size_t i = 0; i < list->count; i++) {
        size_t used = strlen(names.text), room = sizeof names.text - used;
        if (i == IDENTITY_LIST_MAX) {
            snprintf(names.text + used, room, " and more");
            break;
        }
        const struct identity *one = &list->named[i];
        char number[16];
        snprintf(number, sizeof number, "%d", one->number);
        bool numbered = identity_is_numbered(one);
        const char *mark =
            numbered || (one->number && !one->designator[0]) ? number : one->designator;
        snprintf(names.text + used, room, "%s%s%s%.100s", i ? ", " : "", mark,
                 *mark && one->name[0] ? " " : "",
                 *mark || one->name[0] ? one->name : "one without a name");
    }
    return names;
}

bool satellite_choice_judge(const struct satellite_choice *choice, struct error *error)
{
    if (choice->answering.count > 1)
        return FAIL_USAGE(error,
                          "it holds several satellites (%s); give one's number, name or "
                          "designator with --satellite",
                          names_of(&choice->answering).text);
    return choice->answering.count == 1 ||
           FAIL(error, "it has no satellite \"%s\", but %s", choice->wanted ? choice->wanted : "",
                names_of(&choice->all).text);
}
