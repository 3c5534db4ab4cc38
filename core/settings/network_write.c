/* Settings back to text. A key that has its default is left out. */
#include "core/settings/network.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "core/file/path.h"
#include "core/settings/ini.h"
#include "core/settings/keys.h"
#include "core/text/number.h"

static void write_number(const struct key *key, double value, FILE *stream)
{
    char text[NUMBER_TEXT_SIZE];
    if (key->rules & RULE_YES_NO)
        fputs(value != 0 ? "yes" : "no", stream);
    else if (key->rules & RULE_AUTO && (key->kind == KEY_INTEGER ? value == 0 : isnan(value)))
        fputs("auto", stream);
    else
        fwrite(text, 1, (size_t)(number_put_exact(text, value) - text), stream);
}

static void write_dated(const struct key *key, const struct dated *dated, FILE *stream)
{
    for (size_t i = 0; i < dated->count; i++) {
        if (i > 0)
            fprintf(stream, ", %s ", utc_format_short(dated->steps[i].from).text);
        write_number(key, dated->steps[i].value, stream);
    }
}

static void write_band(const struct key *key, const struct band *band, FILE *stream)
{
    if (isnan(band->low_hz))
        return;
    write_number(key, band->low_hz, stream);
    fputc(' ', stream);
    write_number(key, band->high_hz, stream);
}

static bool write_path(const char *path, const char *folder, FILE *stream, struct error *error)
{
    char *relative = path_relative(path, folder, error);
    bool written = relative && ini_write_text(stream, relative, error);
    free(relative);
    return written;
}

/* Writes nothing for a value that is absent. */
static bool write_value(const struct key *key, const void *field, const struct key_context *context,
                        FILE *stream, struct error *error)
{
    const int *integer = field;
    char *const *text = field;
    switch (key->kind) {
    case KEY_TEXT:
    case KEY_DEVICE:
        return (!*text && !key->fallback) || ini_write_text(stream, *text ? *text : "", error);
    case KEY_PATH:
        if (*text && key->rules & RULE_NONE && strcmp(*text, "none") == 0)
            return ini_write_text(stream, *text, error);
        return !*text || write_path(*text, context->folder, stream, error);
    case KEY_STATION:
        return *integer < 0 ||
               ini_write_text(stream, context->network->stations[*integer].name, error);
    case KEY_INTEGER:
        if (*integer >= key->least)
            write_number(key, *integer, stream);
        break;
    case KEY_CHOICE:
        fputs(key->words[*integer], stream);
        break;
    case KEY_NUMBER:
        write_number(key, *(const double *)field, stream);
        break;
    case KEY_DATED:
        write_dated(key, field, stream);
        break;
    case KEY_BAND:
        write_band(key, field, stream);
        break;
    }
    return true;
}

/* The value's text, to free(); empty if the key can be left out. */
static char *value_text(const struct key *key, const void *owner, const struct key_context *context,
                        struct error *error)
{
    const void *field = (const char *)owner + key->offset;
    char *text = NULL;
    size_t size;
    FILE *stream = open_memstream(&text, &size);
    bool written = stream ? write_value(key, field, context, stream, error) : FAIL_MEMORY(error);
    if (stream && fclose(stream) != 0)
        written = FAIL_MEMORY(error);
    if (!written) {
        free(text);
        return NULL;
    }
    bool given = key->kind == KEY_DATED && ((const struct dated *)field)->given;
    /* Outside programs take the estimator's three numbers together, and know no defaults. */
    const struct correlator_settings *correlator = &context->network->correlator;
    given |=
        field == &correlator->interpolation && correlator->window.given && correlator->offset.given;
    if (!given && key->fallback && strcmp(text, key->fallback) == 0)
        *text = '\0';
    return text;
}

/* `name` is NULL for a section that has none, which is left out if it is empty. */
static bool write_keys(enum section section, const char *name, const void *owner,
                       const struct key_context *context, FILE *stream, struct error *error)
{
    bool headed = name != NULL;
    if (name) {
        fprintf(stream, "[%s ", section_names[section]);
        if (!ini_write_text(stream, name, error))
            return false;
        fputs("]\n", stream);
    }
    for (size_t i = 0; i < key_count; i++) {
        if (keys[i].section != section)
            continue;
        char *text = value_text(&keys[i], owner, context, error);
        if (!text)
            return false;
        if (*text && !headed)
            fprintf(stream, "[%s]\n", section_names[section]);
        if (*text)
            fprintf(stream, "%s = %s\n", keys[i].name, text);
        headed |= *text != '\0';
        free(text);
    }
    if (headed && section != SECTION_STATION)
        fputc('\n', stream);
    return true;
}

bool network_write(const struct network *network, const char *folder, FILE *stream,
                   struct error *error)
{
    struct key_context context = {network, folder};
    for (size_t i = 0; i < network->satellite_count; i++) {
        const struct network *own = &network->satellites[i];
        if (!write_keys(SECTION_SATELLITE, own->satellite.section, own, &context, stream, error))
            return false;
    }
    for (enum section section = 0; section < SECTION_STATION; section++)
        if (!write_keys(section, NULL, network, &context, stream, error))
            return false;
    for (size_t i = 0; i < network->station_count; i++) {
        const struct station *station = &network->stations[i];
        fputs(i ? "\n" : "", stream);
        if (!write_keys(SECTION_STATION, station->name, station, &context, stream, error))
            return false;
    }
    return true;
}
