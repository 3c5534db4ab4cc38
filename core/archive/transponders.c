#include "core/archive/transponders.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

/* The comma that a year follows, or the end. Any other comma is part of a tag. */
static const char *find_change(const char *text)
{
    for (text = strchrnul(text, ','); *text; text = strchrnul(text + 1, ',')) {
        const char *next = text + 1 + strspn(text + 1, " \t");
        size_t digits = strspn(next, "0123456789");
        if ((digits == 4 && next[4] && strchr("-/.", next[4])) || digits == 8)
            break;
    }
    return text;
}

/* Returns where its tag starts, or NULL. The time is the longest start that is one, as it may hold
 * a space, and so may the tag. */
static const char *read_change(const char *comma, struct utc *from)
{
    const char *start = comma + 1 + strspn(comma + 1, " \t"), *end = find_change(start);
    for (const char *at = end - start < UTC_TEXT_SIZE ? end : start + UTC_TEXT_SIZE;
         --at > start;) {
        if (*at != ' ' && *at != '\t')
            continue;
        char time[UTC_TEXT_SIZE];
        *(char *)mempcpy(time, start, (size_t)(at - start)) = '\0';
        if (utc_parse(time, from, NULL))
            return at + strspn(at, " \t");
    }
    return NULL;
}

struct transponder transponder_at(const char *setting, struct utc time)
{
    struct transponder found;
    const char *tag = setting ? setting : "", *end = find_change(tag);
    for (const char *next;
         *end && (next = read_change(end, &found.until)) && utc_compare(found.until, time) <= 0;
         end = find_change(tag))
        tag = next;
    if (!*end)
        found.until = utc_span_all().to;
    while (end > tag && (end[-1] == ' ' || end[-1] == '\t'))
        end--;
    size_t length = (size_t)(end - tag) < TAG_SIZE ? (size_t)(end - tag) : TAG_SIZE - 1;
    *(char *)mempcpy(found.tag, tag, length) = '\0';
    return found;
}

bool transponder_check(const char *setting, struct error *error)
{
    struct utc before = utc_span_all().from, from;
    for (const char *comma = find_change(setting); *comma; comma = find_change(comma + 1)) {
        const char *tag = read_change(comma, &from);
        if (comma == setting || !tag || tag == find_change(tag))
            return FAIL(error,
                        "transponder is \"%s\"; it must be a first tag, and for each change a time "
                        "and the new tag, as in DVB-S-13E11541V22000, 2016-06-12 "
                        "DVB-S-13E11585V27500",
                        setting);
        if (utc_compare(from, before) <= 0)
            return FAIL(error, "transponder changes at %s, which is not after the change before it",
                        utc_format_short(from).text);
        before = from;
    }
    return true;
}

size_t transponder_fit(const char *setting, const char *tag, struct utc time)
{
    if (!strchr(setting, ','))
        return name_suits_transponder(tag, setting) ? strlen(setting) : 0;
    struct transponder chosen = transponder_at(setting, time);
    return name_suits_transponder(tag, chosen.tag) ? strlen(chosen.tag) : 0;
}

double transponder_frequency_hz(const char *tag)
{
    for (const char *c = tag; c && *c; c++) {
        size_t digits = strspn(c, "0123456789");
        const char *after = c + digits + strspn(c + digits, "/-_ ");
        if ((digits == 4 || digits == 5) && *after && strchr("HVLR", *after))
            return 1e6 * (double)strtol(c, NULL, 10);
        c += digits ? digits - 1 : 0;
    }
    return NAN;
}

static struct utc time_of(int64_t slot)
{
    return (struct utc){slot_day(slot), slot_second(slot)};
}

static enum owner owner_at(const struct archive_options *options, const char *tag, struct utc time)
{
    if (options->every_transponder)
        return OWNER_OURS;
    if (options->owner_of)
        return options->owner_of(options->owner_context, options->station, tag, time);
    return !options->transponder || !*tag || transponder_fit(options->transponder, tag, time)
               ? OWNER_OURS
               : OWNER_UNKNOWN;
}

enum owner transponders_owner(const struct archive_options *options, const char *tag, int64_t slot)
{
    return owner_at(options, tag, time_of(slot));
}

enum owner transponders_owner_within(const struct archive_options *options, const char *tag,
                                     int64_t first, int64_t last)
{
    enum owner owner = transponders_owner(options, tag, last);
    for (struct utc time = time_of(first); utc_compare(time, time_of(last)) < 0;
         time = transponder_at(options->transponder, time).until) {
        enum owner then = owner_at(options, tag, time);
        owner = then < owner ? then : owner;
        if (utc_compare(time, utc_span_all().to) >= 0)
            break;
    }
    return owner;
}

enum owner transponders_meet(struct transponders *seen, const struct archive_options *options,
                             const char *tag, int64_t slot)
{
    enum owner owner = transponders_owner(options, tag, slot);
    bool wanted = owner == OWNER_OURS;
    if (owner == OWNER_NEIGHBOUR || (wanted && !*tag) || options->every_transponder)
        return owner;
    seen->any_wanted |= wanted;
    struct met_tag *met = seen->met, *end = met + seen->count;
    while (met < end && (met->wanted != wanted || strncasecmp(met->tag, tag, TAG_SIZE - 1) != 0))
        met++;
    if (met == end && seen->count < MOST_TRANSPONDERS) {
        *met = (struct met_tag){.chosen = transponder_at(options->transponder, time_of(slot)),
                                .wanted = wanted};
        snprintf(seen->met[seen->count++].tag, TAG_SIZE, "%s", tag);
    }
    return owner;
}

/* The start of a name, such as DVB-S, may fit several. */
static bool is_ambiguous(const struct transponders *seen, const char *chosen)
{
    size_t fitting = 0;
    for (const struct met_tag *met = seen->met; met < seen->met + seen->count; met++) {
        if (met->wanted && strcasecmp(met->tag, chosen) == 0)
            return false;
        fitting += met->wanted && strcmp(met->chosen.tag, chosen) == 0;
    }
    return fitting > 1;
}

bool transponders_check(const struct transponders *seen, const struct archive_options *options,
                        struct error *error)
{
    char list[MOST_TRANSPONDERS * (TAG_SIZE + 2)] = "";
    char *end = list;
    bool ambiguous = false;
    for (const struct met_tag *met = seen->met; met < seen->met + seen->count; met++) {
        end = stpcpy(stpcpy(end, end > list ? ", " : ""), met->tag);
        ambiguous |= met->wanted && is_ambiguous(seen, met->chosen.tag);
    }
    if (ambiguous)
        return FAIL_USAGE(error,
                          "%s holds several transponders (%s): choose one with "
                          "satellite.transponder",
                          options->path, list);
    for (size_t n = 0; options->owner_of && n < seen->count; n++)
        if (!seen->met[n].wanted)
            note(
                options->notes, NOTE_WARNING,
                "%s holds frames of the transponder \"%s\", which no [satellite] has at their time",
                options->path, seen->met[n].tag);
    if (!options->owner_of && seen->count > 0 && !seen->any_wanted)
        note(options->notes, NOTE_WARNING, "%s holds no frames of transponder %s, only of %s",
             options->path, options->transponder, list);
    return true;
}
