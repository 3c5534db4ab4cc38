#include <stdio.h>

#include "core/link/key.h"
#include "host/cli/command.h"

static bool run(struct call *call, struct error *error)
{
    struct key_pair pair;
    if (call_text(call, "show")) {
        if (!key_file_read(call->operand, NULL, &pair, call->notes, error))
            return false;
    } else {
        if (!key_file_create(call->operand, &pair, error))
            return false;
        note(call->notes, NOTE_INFO,
             "keygen: %s is the secret_key_file; the line below is its public_key", call->operand);
    }
    puts(pair.public_key);
    return true;
}

const struct command command_keygen = {
    .name = "keygen",
    .rank = 190,
    .summary = "make a pair of keys for the centre or a station",
    .description = "Writes a new secret key to FILE, which only its owner can read, and prints the "
                   "public key for the settings. An existing file is never replaced.",
    .operand = "FILE",
    .options =
        (const struct option_help[]){
            {"show", NULL, "print the public key of an existing FILE instead"}, {0}},
    .example = "geotdoa keygen centre.key",
    .run = run,
};
