#include "core/archive/transponders.h"

#include <stdio.h>
#include <string.h>
#include <strings.h>

bool transponders_meet(struct transponders *met, const struct archive_options *options,
                       const char *tag)
{
    if (!*tag)
        return true;
    size_t at = 0;
    while (at < met->count && strncasecmp(met->tags[at], tag, TAG_SIZE - 1) != 0)
        at++;
    if (at == met->count && at < MOST_TRANSPONDERS)
        snprintf(met->tags[met->count++], TAG_SIZE, "%s", tag);
    bool wanted = name_suits_transponder(tag, options->transponder);
    met->any_wanted |= wanted;
    return wanted;
}

bool transponders_check(const struct transponders *met, const struct archive_options *options,
                        struct error *error)
{
    char list[MOST_TRANSPONDERS * (TAG_SIZE + 2)] = "";
    char *end = list;
    size_t wanted = 0;
    bool named_whole = false;
    for (size_t n = 0; n < met->count; n++) {
        end = stpcpy(stpcpy(end, n ? ", " : ""), met->tags[n]);
        wanted += name_suits_transponder(met->tags[n], options->transponder);
        named_whole |= options->transponder && !strcasecmp(met->tags[n], options->transponder);
    }
    /* The start of a name, such as DVB-S, may fit several. */
    if (wanted > 1 && !named_whole)
        return FAIL_USAGE(error,
                          "%s holds several transponders (%s): choose one with "
                          "satellite.transponder",
                          options->path, list);
    if (met->count > 0 && !met->any_wanted)
        note(options->notes, NOTE_WARNING, "%s holds no frames of transponder %s, only of %s",
             options->path, options->transponder, list);
    return true;
}
