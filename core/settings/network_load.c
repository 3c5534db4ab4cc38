/* Gathers each key's text from the file, lays --set over it, and only then reads the values. */
#include "core/settings/network.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "core/base/array.h"
#include "core/file/path.h"
#include "core/settings/fleet.h"
#include "core/settings/ini.h"
#include "core/settings/keys.h"
#include "core/table/table_cell.h"
#include "core/text/text.h"

enum { MOST_NAME_BYTES = 255 };
enum {
    FIRST_SATELLITE_GROUP = SECTION_STATION + LIMIT_STATIONS,
    GROUPS = FIRST_SATELLITE_GROUP + LIMIT_SATELLITES,
};

struct entry {
    char *text; /* NULL if not given */
    size_t line;
    const char *override; /* the --set that gave it, or NULL */
};

/* A group is one section's entries: those before SECTION_STATION, then one for each station,
 * then one for each named satellite. */
struct loader {
    struct network *network;
    struct entry *entries[GROUPS]; /* by key; NULL for a group that gives none */
    size_t group;                  /* the one being read */
    struct arena arena;            /* has the entries */
    size_t station_lines[LIMIT_STATIONS], satellite_lines[LIMIT_SATELLITES];
    size_t unnamed_line; /* of [satellite], or 0 */
    size_t satellite_capacity;
};

static enum section section_of(size_t group)
{
    if (group >= FIRST_SATELLITE_GROUP)
        return SECTION_SATELLITE;
    return group < SECTION_STATION ? (enum section)group : SECTION_STATION;
}

static bool find_section(const char *name, size_t *section, struct error *error)
{
    struct nearest nearest = {.wrong = name};
    for (*section = 0; *section <= SECTION_STATION; ++*section) {
        if (strcasecmp(name, section_names[*section]) == 0)
            return true;
        nearest_offer(&nearest, section_names[*section]);
    }
    return FAIL(error, "unknown section [%s]; the nearest known is [%s%s]", name, nearest.name,
                nearest.name == section_names[SECTION_STATION] ? " NAME" : "");
}

static bool find_key(enum section section, const char *name, size_t *index, struct error *error)
{
    for (*index = 0; *index < key_count; ++*index)
        if (keys[*index].section == section && strcasecmp(name, keys[*index].name) == 0)
            return true;
    struct nearest here = {.wrong = name};
    const struct key *elsewhere = NULL;
    for (const struct key *key = keys; key < keys + key_count; key++) {
        if (key->section == section)
            nearest_offer(&here, key->name);
        else if (strcasecmp(name, key->name) == 0)
            elsewhere = key;
    }
    if (elsewhere)
        return FAIL(error, "unknown key \"%s\" in [%s]; it belongs in [%s]", name,
                    section_names[section], section_names[elsewhere->section]);
    return FAIL(error, "unknown key \"%s\" in [%s]; the nearest known key is %s", name,
                section_names[section], here.name);
}

static bool check_name(const char *kind, const char *name, struct error *error)
{
    if (strlen(name) > MOST_NAME_BYTES)
        return FAIL(error, "a %s's name may have at most %d bytes", kind, MOST_NAME_BYTES);
    char printable[MOST_NAME_BYTES * TEXT_ESCAPE_SIZE];
    return (size_t)(text_put_printable(printable, name) - printable) == strlen(name) ||
           FAIL(error, "the %s's name \"%s\" holds a control character", kind, name);
}

static bool add_satellite(struct loader *loader, const char *name, size_t line, struct error *error)
{
    struct network *network = loader->network;
    size_t index = network->satellite_count;
    if (!check_name("satellite", name, error))
        return false;
    const struct network *twin = fleet_find(network, name);
    if (twin)
        return FAIL(error, "[satellite %s] is already on line %zu", twin->satellite.section,
                    loader->satellite_lines[twin - network->satellites]);
    if (index == LIMIT_SATELLITES)
        return FAIL(error, "more than the limit of %d satellites", LIMIT_SATELLITES);
    if (!ARRAY_RESERVE(network->satellites, loader->satellite_capacity, index + 1, error))
        return false;
    network->satellites[network->satellite_count++] =
        (struct network){.satellite = {.section = text_copy(name, error), .fleet = network}};
    loader->satellite_lines[index] = line;
    loader->group = FIRST_SATELLITE_GROUP + index;
    return network->satellites[index].satellite.section != NULL;
}

static bool add_station(struct loader *loader, const char *name, size_t line, struct error *error)
{
    struct network *network = loader->network;
    if (!*name)
        return FAIL(error, "a station needs a name, as in [station kharkiv]");
    if (!check_name("station", name, error))
        return false;
    int twin = network_find_station(network, name);
    if (twin >= 0)
        return FAIL(error, "[station %s] is already on line %zu", network->stations[twin].name,
                    loader->station_lines[twin]);
    if (network->station_count == LIMIT_STATIONS)
        return FAIL(error, "more than the limit of %d stations", LIMIT_STATIONS);
    char *copy = text_copy(name, error);
    if (!copy)
        return false;
    size_t index = network->station_count++;
    network->stations[index] =
        (struct station){.name = copy, .cell = table_cell_create(name, error)};
    loader->station_lines[index] = line;
    loader->group = SECTION_STATION + index;

    const size_t slots = ARRAY_LENGTH(network->station_slots);
    size_t at = text_hash(name) % slots;
    while (network->station_slots[at])
        at = (at + 1) % slots;
    network->station_slots[at] = (uint16_t)(index + 1);
    return network->stations[index].cell != NULL;
}

static bool take_section(void *context, char *heading, size_t line, struct error *error)
{
    struct loader *loader = context;
    char *name = heading + strcspn(heading, " \t.:");
    if (*name)
        *name++ = '\0';
    name = ini_unquote(text_trim(name));
    if (!find_section(heading, &loader->group, error))
        return false;
    if (loader->group == SECTION_STATION)
        return add_station(loader, name, line, error);
    if (loader->group == SECTION_SATELLITE && *name)
        return add_satellite(loader, name, line, error);
    if (loader->group == SECTION_SATELLITE)
        loader->unnamed_line = line;
    return !*name || FAIL(error, "[%s] takes no name, but has \"%s\"", heading, name);
}

static struct entry *find_entry(struct loader *loader, const char *key, struct error *error)
{
    size_t index;
    if (!find_key(section_of(loader->group), key, &index, error))
        return NULL;
    struct entry **entries = &loader->entries[loader->group];
    if (!*entries)
        *entries = arena_allocate(&loader->arena, key_count * sizeof **entries, error);
    return *entries ? *entries + index : NULL;
}

static bool set_text(struct loader *loader, struct entry *entry, const char *text,
                     struct error *error)
{
    entry->text = text_copy(text, error);
    return entry->text && arena_own(&loader->arena, free, entry->text, error);
}

static bool take_entry(void *context, char *key, char *value, size_t line, struct error *error)
{
    struct entry *entry = find_entry(context, key, error);
    if (!entry)
        return false;
    if (entry->text)
        return FAIL(error, "%s is already set on line %zu", key, entry->line);
    entry->line = line;
    return set_text(context, entry, value, error);
}

/* `place` is SECTION, station.NAME or satellite.NAME. */
static bool choose_group(struct loader *loader, char *place, struct error *error)
{
    char *name = place + strcspn(place, ". ");
    if (*name)
        *name++ = '\0';
    if (!find_section(place, &loader->group, error))
        return false;
    const struct network *network = loader->network;
    bool of_fleet = loader->group == SECTION_SATELLITE && network->satellite_count > 0;
    if ((loader->group == SECTION_STATION || of_fleet) != (*name != '\0'))
        return FAIL(error, "write it as %s%s.KEY=VALUE", place, *name ? "" : ".NAME");
    if (!*name)
        return true;
    if (of_fleet) {
        const struct network *own = fleet_require(network, name, error);
        loader->group = FIRST_SATELLITE_GROUP + (own ? (size_t)(own - network->satellites) : 0);
        return own != NULL;
    }
    int index = network_find_station(network, name);
    if (index >= 0) {
        loader->group += (size_t)index;
        return true;
    }
    if (network->station_count == 0)
        return FAIL(error, "without a settings file there is no station \"%s\"", name);
    struct nearest nearest = {.wrong = name};
    for (size_t i = 0; i < network->station_count; i++)
        nearest_offer(&nearest, network->stations[i].name);
    return FAIL(error, "%s has no station \"%s\"; the nearest is %s", network->path, name,
                nearest.name);
}

/* A name may hold dots and equals signs, so the key is the first word that stands
 * between a dot and an equals sign. */
static char *find_key_dot(char *text)
{
    for (char *dot = strchr(text, '.'); dot; dot = strchr(dot + 1, '.'))
        if (dot[1 + strcspn(dot + 1, ".=")] == '=')
            return dot;
    return NULL;
}

static bool take_override(struct loader *loader, const char *override, char *copy,
                          struct error *error)
{
    size_t word = strcspn(copy, ".") + 1;
    bool named = strncasecmp(copy, "station.", word) == 0 ||
                 (strncasecmp(copy, "satellite.", word) == 0 && loader->network->satellite_count);
    char *dot = named ? find_key_dot(copy + word) : NULL;
    dot = dot ? dot : find_key_dot(copy);
    if (!dot)
        return FAIL(error, "write it as SECTION.KEY=VALUE, such as average.bin_s=30 or "
                           "station.NAME.delay_m=3");
    char *equals = strchrnul(dot, '=');
    *dot = '\0';
    *equals = '\0';
    if (!choose_group(loader, text_trim(copy), error))
        return false;
    struct entry *entry = find_entry(loader, text_trim(dot + 1), error);
    if (!entry)
        return false;
    entry->override = override;
    return set_text(loader, entry, ini_unquote(text_trim(equals + 1)), error);
}

static bool read_group(const struct loader *loader, size_t group, const char *folder,
                       struct error *error)
{
    struct network *network = loader->network;
    struct key_context context = {network, folder};
    void *owner = network;
    if (group >= FIRST_SATELLITE_GROUP)
        owner = &network->satellites[group - FIRST_SATELLITE_GROUP];
    else if (group >= SECTION_STATION)
        owner = &network->stations[group - SECTION_STATION];
    for (size_t i = 0; i < key_count; i++) {
        static const struct entry not_given;
        const struct entry *entry =
            loader->entries[group] ? &loader->entries[group][i] : &not_given;
        if (entry->text && group == SECTION_ORBIT &&
            keys[i].offset == offsetof(struct network, orbit.clock_sigma_ns))
            network->orbit.clock_sigma_given = true;
        if (keys[i].section != section_of(group) ||
            key_read(&keys[i], entry->text, &context, owner, error))
            continue;
        return entry->override ? FAIL_AT(error, "--set %s", entry->override)
                               : FAIL_AT(error, "%s, line %zu", network->path, entry->line);
    }
    return true;
}

static void take_last_slot(struct satellite_settings *satellite)
{
    satellite->longitude_deg = dated_at(&satellite->slot_deg, utc_span_all().to);
}

static bool read_satellite(const struct loader *loader, size_t index, const char *folder,
                           struct error *error)
{
    struct network *own = &loader->network->satellites[index];
    struct satellite_settings named = own->satellite;
    *own = *loader->network;
    own->satellite = named;
    own->satellites = NULL;
    own->satellite_count = 0;
    if (!read_group(loader, FIRST_SATELLITE_GROUP + index, folder, error))
        return false;
    take_last_slot(&own->satellite);
    if (!own->satellite.name)
        own->satellite.name = text_copy(named.section, error);
    return own->satellite.name &&
           (fleet_check_apart(loader->network, index, error) ||
            FAIL_AT(error, "%s, line %zu", own->path, loader->satellite_lines[index]));
}

static bool check_ids(const struct loader *loader, struct error *error)
{
    const struct station *stations = loader->network->stations;
    for (size_t i = 0; i < loader->network->station_count; i++)
        for (size_t j = 0; j < i; j++)
            if (stations[i].id >= 0 && stations[i].id == stations[j].id)
                return FAIL(error, "%s, line %zu: [station %s] has the id of [station %s], %d",
                            loader->network->path, loader->station_lines[i], stations[i].name,
                            stations[j].name, stations[i].id);
    return true;
}

static bool gather_file(struct loader *loader, const struct notes *notes, struct error *error)
{
    const struct network *network = loader->network;
    struct ini_handler handler = {take_section, take_entry, loader, NULL};
    return ini_read(network->path, &handler, notes, error) &&
           (!loader->unnamed_line || network->satellite_count == 0 ||
            FAIL(error, "%s, line %zu: [satellite] needs a name, as [satellite %s] has one",
                 network->path, loader->unnamed_line, network->satellites->satellite.section)) &&
           (network->station_count > 0 ||
            FAIL(error, "%s names no station; a settings file has a [station NAME] for each",
                 network->path));
}

static bool load(struct loader *loader, const char *const overrides[], size_t override_count,
                 struct error *error)
{
    const struct network *network = loader->network;
    for (size_t i = 0; i < override_count; i++) {
        char *copy = text_copy(overrides[i], error);
        bool taken = copy && take_override(loader, overrides[i], copy, error);
        free(copy);
        if (!taken)
            return FAIL_AT(error, "--set %s", overrides[i]);
    }
    char *folder = path_folder_of(network->path, error);
    bool read = folder != NULL;
    for (size_t group = 0; read && group < SECTION_STATION + network->station_count; group++)
        read = read_group(loader, group, folder, error);
    take_last_slot(&loader->network->satellite);
    for (size_t i = 0; read && i < network->satellite_count; i++)
        read = read_satellite(loader, i, folder, error);
    free(folder);
    return read && check_ids(loader, error);
}

struct network *network_load(const char *path, const char *const overrides[], size_t override_count,
                             const struct notes *notes, struct error *error)
{
    struct network *network = array_create(1, sizeof *network, error);
    if (!network)
        return NULL;
    network->path = text_copy(path ? path : "the settings", error);
    network->stations = array_create(LIMIT_STATIONS, sizeof *network->stations, error);
    struct loader loader = {.network = network};
    bool loaded = network->path && network->stations;
    if (loaded && !((!path || gather_file(&loader, notes, error)) &&
                    load(&loader, overrides, override_count, error))) {
        error->kind = ERROR_USAGE;
        loaded = false;
    }
    arena_release(&loader.arena);
    if (!loaded)
        network_destroy(&network);
    return network;
}

void network_destroy(struct network **network)
{
    if (!*network)
        return;
    for (size_t i = 0; (*network)->stations && i < (*network)->station_count; i++) {
        struct station *station = &(*network)->stations[i];
        for (size_t k = 0; k < key_count; k++)
            if (keys[k].section == SECTION_STATION)
                key_release(&keys[k], station);
        free(station->cell);
        free(station->name);
    }
    for (size_t i = 0; i < (*network)->satellite_count; i++) {
        for (size_t k = 0; k < key_count; k++)
            if (keys[k].section == SECTION_SATELLITE)
                key_release(&keys[k], &(*network)->satellites[i]);
        free((*network)->satellites[i].satellite.section);
    }
    free((*network)->satellites);
    arena_release(&(*network)->arena);
    for (size_t k = 0; k < key_count; k++)
        if (keys[k].section != SECTION_STATION)
            key_release(&keys[k], *network);
    free((*network)->stations);
    free((*network)->path);
    free(*network);
    *network = NULL;
}
