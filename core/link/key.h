/* CURVE keys, as ZeroMQ's 40 characters, and the file that holds a secret one. */
#ifndef GEOTDOA_CORE_LINK_KEY_H
#define GEOTDOA_CORE_LINK_KEY_H

#include "core/base/notes.h"

enum { KEY_BYTES = 32, KEY_LENGTH = 40 };

struct key_pair {
    char public_key[KEY_LENGTH + 1], secret_key[KEY_LENGTH + 1];
};

/* ERROR_USAGE unless `text` is a key. */
bool key_check(const char *text, struct error *error);

/* Makes a pair, and a file that only its owner can read. Never replaces a file. */
bool key_file_create(const char *path, struct key_pair *pair, struct error *error);
/* ERROR_USAGE also if `public_key`, unless NULL, does not belong to the secret one. Warns if others
 * can read the file. */
bool key_file_read(const char *path, const char *public_key, struct key_pair *pair,
                   const struct notes *notes, struct error *error);

#endif
