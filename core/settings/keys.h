/* The one description of every key. Reading, defaults, suggestions and writing all follow it. */
#ifndef GEOTDOA_CORE_KEYS_H
#define GEOTDOA_CORE_KEYS_H

#include "core/settings/network.h"

enum section {
    SECTION_SATELLITE,
    SECTION_CORRELATOR,
    SECTION_AVERAGE,
    SECTION_ORBIT,
    SECTION_OUTPUT,
    SECTION_SERVICE,
    SECTION_STATION, /* last: there is one for each station */
};

/* What the key's field is, and what it holds when the key has no default and is not given. */
enum key_kind {
    KEY_TEXT,    /* char *, NULL */
    KEY_PATH,    /* char *, NULL */
    KEY_DEVICE,  /* char *: one of the words, or a number */
    KEY_INTEGER, /* int, least - 1 */
    KEY_CHOICE,  /* an enum in the order of the words */
    KEY_STATION, /* int: a station's index, or -1 for the one word */
    KEY_NUMBER,  /* double, NaN */
    KEY_DATED,   /* struct dated, NaN */
    KEY_BAND,    /* struct band, NaN */
};

enum key_rule {
    RULE_WHOLE = 1, /* implied by KEY_INTEGER */
    RULE_ODD = 2,
    RULE_POWER_OF_TWO = 4,
    RULE_AUTO = 8,          /* "auto" is NaN, or 0 for an integer */
    RULE_YES_NO = 16,       /* 1 or 0 */
    RULE_CURVE_KEY = 32,    /* text: 40 characters of Z85 */
    RULE_NONE = 64,         /* path: "none" stays that word */
    RULE_TRANSPONDER = 128, /* text: as transponder_at reads it */
};

struct key {
    const char *name;
    size_t offset; /* in struct network, or in struct station */
    enum section section;
    enum key_kind kind;
    const char *fallback; /* the default, as it would be typed; NULL for none */
    double least, most;
    unsigned rules;
    const char *const *words; /* ends with NULL */
};

extern const char *const section_names[SECTION_STATION + 1];
extern const struct key keys[];
extern const size_t key_count;

/* What a value is read against or written for. */
struct key_context {
    const struct network *network; /* with its stations named */
    const char *folder;            /* of the settings file */
};

/* `owner` is the network, or for SECTION_STATION the station. NULL for `text` gives the default. */
bool key_read(const struct key *key, const char *text, const struct key_context *context,
              void *owner, struct error *error);
void key_release(const struct key *key, void *owner);

#endif
