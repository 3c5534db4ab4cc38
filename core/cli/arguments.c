/* getopt_long keeps global state and takes any abbreviation, which a new option would break. */
#include "core/cli/arguments.h"

#include <assert.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "core/base/array.h"
#include "core/text/number.h"
#include "core/text/text.h"

void arguments_add(struct arguments *arguments, const struct option_help *option)
{
    for (size_t i = 0; i < arguments->option_count; i++)
        if (strcmp(arguments->options[i]->name, option->name) == 0)
            return; /* the command describes it in its own words */
    assert(arguments->option_count < MOST_OPTIONS);
    arguments->options[arguments->option_count++] = option;
}

void arguments_release(struct arguments *arguments)
{
    free(arguments->overrides);
    arguments->overrides = NULL;
}

/* Sets `*attached` to a value within the same word, as in --name=value or -oDIR, or to NULL. */
static bool find_option(const struct arguments *arguments, const char *word, size_t *index,
                        const char **attached, struct error *error)
{
    char name[64];
    size_t length = strcspn(word, "=");
    size_t dashes = word[1] == '-' ? 2 : 1;
    snprintf(name, sizeof name, "%.*s", (int)(length - dashes), word + dashes);
    *attached = word[length] ? word + length + 1 : NULL;
    bool is_short = word[1] == 'o' && strcmp(name, OPTION_OUT) != 0;
    if (is_short && word[2] && word[2] != '=')
        *attached = word + 2;
    struct nearest nearest = {.wrong = name};
    for (*index = 0; *index < arguments->option_count; ++*index) {
        const char *known = arguments->options[*index]->name;
        if (is_short ? strcmp(known, OPTION_OUT) == 0 : dashes == 2 && strcmp(known, name) == 0)
            return true;
        nearest_offer(&nearest, known);
    }
    if (!nearest.name)
        return FAIL_USAGE(error, "unknown option %s; this command takes none", word);
    return FAIL_USAGE(error, "unknown option %.*s; the nearest known is --%s", (int)length, word,
                      nearest.name);
}

/* Moves `*words` on to the last word that the option takes. */
static bool take_option(struct arguments *arguments, char *const **words, struct error *error)
{
    const char *word = **words;
    size_t index;
    const char *value;
    if (!find_option(arguments, word, &index, &value, error))
        return false;
    const struct option_help *option = arguments->options[index];
    if (!option->value && value)
        return FAIL_USAGE(error, "--%s takes no value", option->name);
    /* An optional value cannot be told from an operand that is still to come. */
    bool optional = option->value && option->value[0] == '[';
    const char *next = (*words)[1];
    if (option->value && !value && next &&
        (optional ? arguments->operand && next[0] != '-' : strncmp(next, "--", 2) != 0))
        value = *++*words;
    if (option->value && (value ? !*value : !optional))
        return FAIL_USAGE(error, "%s needs a value, %s", word, option->value);
    if (value && strcmp(option->name, "set") == 0)
        arguments->overrides[arguments->override_count++] = value;
    else if (value && arguments->values[index] && strcmp(value, arguments->values[index]) != 0)
        return FAIL_USAGE(error, "--%s is given twice, as %s and as %s", option->name,
                          arguments->values[index], value);
    arguments->values[index] = value ? value : "";
    return true;
}

bool arguments_read(struct arguments *arguments, char *const words[], struct error *error)
{
    size_t count = 0;
    while (words[count])
        count++;
    arguments->overrides = array_create(count, sizeof *arguments->overrides, error);
    if (!arguments->overrides)
        return false;
    const char *operand = arguments->operand_name;
    for (bool options_ended = false; *words; words++) {
        const char *word = *words;
        if (!options_ended && strcmp(word, "--") == 0) {
            options_ended = true;
        } else if (!options_ended && word[0] == '-' && word[1]) {
            if (!take_option(arguments, &words, error))
                return false;
        } else if (operand && !arguments->operand) {
            arguments->operand = word;
        } else {
            return FAIL_USAGE(error, "unexpected argument \"%s\"", word);
        }
    }
    return !operand || operand[0] == '[' || arguments->operand ||
           FAIL_USAGE(error, "%s is missing", operand);
}

const char *arguments_text(const struct arguments *arguments, const char *name)
{
    for (size_t i = 0; i < arguments->option_count; i++)
        if (strcmp(arguments->options[i]->name, name) == 0)
            return arguments->values[i];
    return NULL;
}

bool arguments_number(const struct arguments *arguments, const char *name, double least,
                      double most, double *value, struct error *error)
{
    const char *text = arguments_text(arguments, name);
    double number;
    if (!text)
        return true;
    if (!number_parse(text, &number) || number < least || number > most)
        return FAIL_USAGE(error, "--%s is \"%s\"; it must be a number from %.15g to %.15g", name,
                          text, least, most);
    *value = number;
    return true;
}

static bool read_time(const struct arguments *arguments, const char *name, bool required,
                      struct utc *time, bool *date_only, struct error *error)
{
    const char *text = arguments_text(arguments, name);
    *date_only = false;
    if (!text)
        return !required || FAIL_USAGE(error, "--%s TIME is missing", name);
    return utc_parse(text, time, date_only) ||
           FAIL_USAGE(error,
                      "--%s is \"%s\"; it must be a date or a time, such as 2016-06-12 or "
                      "2016-06-12T23:59:30Z",
                      name, text);
}

bool arguments_span(const struct arguments *arguments, bool required, struct utc_span *span,
                    struct error *error)
{
    bool date_only;
    if (!read_time(arguments, "from", required, &span->from, &date_only, error) ||
        !read_time(arguments, "to", required, &span->to, &date_only, error))
        return false;
    if (date_only)
        span->to = utc_span_of_day(span->to.day).to;
    if (arguments_text(arguments, "from") && arguments_text(arguments, "to") &&
        utc_compare(span->from, span->to) > 0)
        return FAIL_USAGE(error, "--from %s is after --to %s", arguments_text(arguments, "from"),
                          arguments_text(arguments, "to"));
    return true;
}
