/* A key's value from its text. */
#include "core/settings/keys.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <unistd.h>

#include "core/archive/transponders.h"
#include "core/base/array.h"
#include "core/file/path.h"
#include "core/text/text.h"
#include "core/text/typed_number.h"

static int find_word(const char *const words[], const char *text)
{
    for (int i = 0; words[i]; i++)
        if (strcasecmp(words[i], text) == 0)
            return i;
    return -1;
}

static bool is_whole(const struct key *key)
{
    return key->kind == KEY_INTEGER || key->kind == KEY_DEVICE || key->rules & RULE_WHOLE;
}

static bool is_allowed(const struct key *key, double value)
{
    int exponent;
    return value >= key->least && value <= key->most && (!is_whole(key) || value == floor(value)) &&
           (!(key->rules & RULE_ODD) || fmod(value, 2) != 0) &&
           (!(key->rules & RULE_POWER_OF_TWO) || frexp(value, &exponent) == 0.5);
}

static bool refuse_number(const struct key *key, const char *text, struct error *error)
{
    const char *what = key->rules & RULE_POWER_OF_TWO ? "a power of two"
                       : key->rules & RULE_ODD        ? "an odd number"
                       : is_whole(key)                ? "a whole number"
                                                      : "a number";
    return FAIL(error, "%s is \"%s\"; it must be %s%s from %.15g to %.15g", key->name, text,
                key->rules & RULE_AUTO ? "auto or " : "", what, key->least, key->most);
}

static bool read_number(const struct key *key, const char *text, double *value, struct error *error)
{
    if (key->rules & RULE_YES_NO) {
        static const char *const words[] = {"no", "yes", "false", "true", "off",
                                            "on", "0",   "1",     NULL};
        int word = find_word(words, text);
        *value = word % 2;
        return word >= 0 || FAIL(error, "%s is \"%s\"; it must be yes or no", key->name, text);
    }
    *value = key->kind == KEY_INTEGER ? 0 : NAN;
    if (key->rules & RULE_AUTO && strcasecmp(text, "auto") == 0)
        return true;
    /* A lone point is always the decimal mark; a lone comma is, unless 1,234 fits both ways. */
    double with_comma;
    bool point = typed_number_parse(text, '.', value);
    bool comma = strchr(text, ',') && typed_number_parse(text, ',', &with_comma) &&
                 is_allowed(key, with_comma);
    point = point && is_allowed(key, *value);
    if (point && comma)
        return FAIL(error,
                    "%s is \"%s\", whose comma may part decimals or thousands; write %.15g "
                    "or %.15g",
                    key->name, text, with_comma, *value);
    if (comma)
        *value = with_comma;
    return point || comma || refuse_number(key, text, error);
}

/* The comma that starts the next change: one that a date follows. Others are decimal commas. */
static char *find_change(char *text)
{
    for (char *comma = strchr(text, ','); comma; comma = strchr(comma + 1, ',')) {
        const char *next = comma + 1 + strspn(comma + 1, " \t");
        size_t digits = strspn(next, "0123456789");
        char after = next[digits];
        if (next > comma + 1 || (digits == 4 && after && strchr("-/.", after)) ||
            (digits == 8 && after && strchr("Tt \t", after)))
            return comma;
    }
    return NULL;
}

static bool read_change(const struct key *key, char *text, struct dated_step *step,
                        struct error *error)
{
    char *value = text + strlen(text);
    while (value > text && value[-1] != ' ' && value[-1] != '\t')
        value--;
    if (value == text)
        return FAIL(error,
                    "%s has the change \"%s\"; a change is a time and then the new value, as in "
                    "2014-12-03T12:35:31Z 13.9",
                    key->name, text);
    value[-1] = '\0';
    if (!utc_parse(text, &step->from, NULL))
        return FAIL(error, "%s changes at \"%s\", which is not a time such as 2014-12-03T12:35:31Z",
                    key->name, text);
    if (utc_compare(step[-1].from, step->from) >= 0)
        return FAIL(error, "%s changes at %s, which is not after the change before it", key->name,
                    text);
    return read_number(key, value, &step->value, error);
}

static bool read_first(const struct key *key, const char *text, struct dated_step *step,
                       struct error *error)
{
    if (strspn(text, "0123456789") == 4 && text[4] == '-')
        return FAIL(error,
                    "%s starts with a time; a dated setting starts with the value that holds "
                    "before its first change, as in 0, 2014-12-03T12:35:31Z 13.9",
                    key->name);
    return read_number(key, text, &step->value, error);
}

static bool read_steps(const struct key *key, char *text, struct dated *dated, struct error *error)
{
    for (size_t capacity = 0; text; dated->count++) {
        char *comma = find_change(text);
        if (comma)
            *comma = '\0';
        if (!ARRAY_RESERVE(dated->steps, capacity, dated->count + 1, error))
            return false;
        struct dated_step *step = &dated->steps[dated->count];
        *step = (struct dated_step){utc_span_all().from, NAN};
        text = text_trim(text);
        if (dated->count ? !read_change(key, text, step, error)
                         : (dated->given || *text) && !read_first(key, text, step, error))
            return false;
        text = comma ? comma + 1 : NULL;
    }
    return true;
}

static bool read_dated(const struct key *key, const char *text, struct dated *dated,
                       struct error *error)
{
    char *copy = text_copy(text ? text : "", error);
    bool read = copy && read_steps(key, copy, dated, error);
    free(copy);
    return read;
}

/* Ends the first of two numbers and returns the second, or NULL. The marks are tried in an order
 * that leaves decimal commas and spaces between thousands to the numbers where it can. */
static char *part_numbers(char *text)
{
    static const char *const marks[] = {" to ", "...", "..", "\u2013", "-",
                                        ";",    ", ",  " ",  "\t",     ","};
    for (size_t i = 0; i < ARRAY_LENGTH(marks); i++) {
        char *mark = strstr(text, marks[i]);
        if (mark && mark > text && mark[-1] != 'e' && mark[-1] != 'E') {
            *mark = '\0';
            return mark + strlen(marks[i]);
        }
    }
    return NULL;
}

static bool read_band(const struct key *key, const char *text, struct band *band,
                      struct error *error)
{
    *band = (struct band){NAN, NAN};
    if (!*text)
        return true;
    char *low = text_copy(text, error);
    if (!low)
        return false;
    char *high = part_numbers(low);
    bool read = high && read_number(key, text_trim(low), &band->low_hz, error) &&
                read_number(key, text_trim(high), &band->high_hz, error);
    free(low);
    return (read && band->low_hz < band->high_hz) ||
           FAIL(error,
                "%s is \"%s\"; it must be a lower and then a higher frequency from %.15g to "
                "%.15g, as in 50 500",
                key->name, text, key->least, key->most);
}

static bool refuse_word(const struct key *key, const char *text, const char *other,
                        struct error *error)
{
    char words[256] = "";
    for (size_t i = 0; key->words[i]; i++)
        snprintf(words + strlen(words), sizeof words - strlen(words), "%s%s",
                 i == 0                       ? ""
                 : key->words[i + 1] || other ? ", "
                                              : " or ",
                 key->words[i]);
    return FAIL(error, "%s is \"%s\"; it must be %s%s%s", key->name, text, words,
                other ? " or " : "", other ? other : "");
}

/* Numbers are parted by commas or spaces, and kept parted by commas. */
static bool read_device(const struct key *key, const char *text, char **device, struct error *error)
{
    int word = find_word(key->words, text);
    *device = text_copy(word < 0 ? text : key->words[word], error);
    if (word >= 0 || !*device)
        return *device != NULL;
    char list[1024] = "", *rest = NULL;
    size_t length = 0;
    double number = 0;
    for (char *item = strtok_r(*device, ", \t", &rest); item;
         item = strtok_r(NULL, ", \t", &rest)) {
        if (!read_number(key, item, &number, error) || length + 8 > sizeof list) {
            length = 0;
            break;
        }
        length += (size_t)snprintf(list + length, sizeof list - length, ",%d", (int)number);
    }
    free(*device);
    *device = length ? text_copy(list + 1, error) : NULL;
    return length ? *device != NULL
                  : refuse_word(key, text, "numbers from `geotdoa devices`, as in 0, 1", error);
}

static bool read_station(const struct key *key, const char *text, const struct network *network,
                         int *index, struct error *error)
{
    *index = -1;
    if (find_word(key->words, text) >= 0)
        return true;
    *index = network_find_station(network, text);
    if (*index >= 0)
        return true;
    struct nearest nearest = {.wrong = text};
    for (size_t i = 0; i < network->station_count; i++)
        nearest_offer(&nearest, network->stations[i].name);
    char other[256] = "a station's name";
    if (nearest.name)
        snprintf(other, sizeof other, "a station's name (the nearest is %s)", nearest.name);
    return refuse_word(key, text, other, error);
}

static char *join_path(const char *folder, const char *text, struct error *error)
{
    const char *home = getenv("HOME");
    if (home && text[0] == '~' && text[1] == '/')
        return path_format(error, "%s%s", home, text + 1);
    bool has_drive = text[0] && text[1] == ':' && (text[2] == '/' || text[2] == '\\');
    if (text[0] == '/' || has_drive || strcmp(folder, ".") == 0)
        return text_copy(text, error);
    return path_format(error, "%s/%s", folder, text);
}

/* A path that does not exist just as it is written is read as Windows would read it. */
static bool read_path(const char *text, const char *folder, char **path, struct error *error)
{
    *path = join_path(folder, text, error);
    if (!*path || access(*path, F_OK) == 0)
        return *path != NULL;
    free(*path);
    char *slashed = text_copy(text, error);
    for (char *at = slashed; at && (at = strchr(at, '\\'));)
        *at = '/';
    char *joined = slashed ? join_path(folder, slashed, error) : NULL;
    *path = joined ? path_in_any_case(joined, error) : NULL;
    free(joined);
    free(slashed);
    return *path != NULL;
}

/* Z85 has no blank, quote or semicolon, and no key starts with #, so a key needs no quotes. The
 * message leaves the text out, in case a secret was pasted. */
static bool check_curve_key(const struct key *key, const char *text, struct error *error)
{
    static const char z85[] = "0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ"
                              ".-:+=^!/*?&<>()[]{}@%$#";
    size_t length = strspn(text, z85);
    if (text[length])
        return FAIL(error, "character %zu of %s is not one that `geotdoa keygen` prints",
                    length + 1, key->name);
    return length == 40 || FAIL(error, "%s has %zu characters; a key from `geotdoa keygen` has 40",
                                key->name, length);
}

bool key_read(const struct key *key, const char *text, const struct key_context *context,
              void *owner, struct error *error)
{
    void *field = (char *)owner + key->offset;
    bool given = text != NULL;
    if (!given)
        text = key->fallback;
    const char *word = text ? text : "";
    double number = key->kind == KEY_INTEGER ? key->least - 1 : NAN;
    switch (key->kind) {
    case KEY_TEXT:
        if (!text_is_utf8(word, strlen(word)))
            return FAIL(error, "%s is not UTF-8; convert it with iconv", key->name);
        if (*word && key->rules & RULE_CURVE_KEY && !check_curve_key(key, word, error))
            return false;
        if (key->rules & RULE_TRANSPONDER && !transponder_check(word, error))
            return false;
        *(char **)field = *word ? text_copy(word, error) : NULL;
        return !*word || *(char **)field;
    case KEY_PATH:
        if (key->rules & RULE_NONE && strcasecmp(word, "none") == 0)
            return (*(char **)field = text_copy("none", error)) != NULL;
        return !*word || read_path(word, context->folder, field, error);
    case KEY_DEVICE:
        return read_device(key, word, field, error);
    case KEY_STATION:
        return read_station(key, word, context->network, field, error);
    case KEY_CHOICE:
        *(int *)field = find_word(key->words, word);
        return *(int *)field >= 0 || refuse_word(key, word, NULL, error);
    case KEY_DATED:
        ((struct dated *)field)->given = given;
        return read_dated(key, text, field, error);
    case KEY_BAND:
        return read_band(key, word, field, error);
    case KEY_INTEGER:
    case KEY_NUMBER:
        break;
    }
    if (text && !read_number(key, text, &number, error))
        return false;
    if (key->kind == KEY_INTEGER)
        *(int *)field = (int)number;
    else
        *(double *)field = number;
    return true;
}

void key_release(const struct key *key, void *owner)
{
    void *field = (char *)owner + key->offset;
    if (key->kind == KEY_TEXT || key->kind == KEY_PATH || key->kind == KEY_DEVICE)
        free(*(char **)field);
    else if (key->kind == KEY_DATED)
        free(((struct dated *)field)->steps);
}
