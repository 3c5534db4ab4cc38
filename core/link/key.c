#include "core/link/key.h"

#include <ctype.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>
#include <zmq.h>

#include "core/text/text.h"
#include "core/text/text_reader.h"

#define SECRET_MARK "geotdoa-secret-key-"
#define SECRET_LABEL SECRET_MARK "1 "

bool key_check(const char *text, struct error *error)
{
    uint8_t bytes[KEY_BYTES];
    /* libzmq's decoder looks any byte up in a table of the printable ones. */
    size_t length = 0;
    while (text[length] > ' ' && text[length] <= '~')
        length++;
    return (length == KEY_LENGTH && !text[length] && zmq_z85_decode(bytes, text)) ||
           FAIL_USAGE(error, "this is not a key, which is the %d characters that keygen prints",
                      KEY_LENGTH);
}

/* Of the marks in a key's alphabet, these mean something in a settings file or a quoted word. */
static bool is_easily_pasted(const char *key)
{
    return isalnum((unsigned char)key[0]) && !strpbrk(key, "#%$!");
}

bool key_file_create(const char *path, struct key_pair *pair, struct error *error)
{
    do {
        if (zmq_curve_keypair(pair->public_key, pair->secret_key) != 0)
            return FAIL_SYSTEM(error, "libzmq cannot make keys");
    } while (!is_easily_pasted(pair->public_key));
    int descriptor = open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, S_IRUSR | S_IWUSR);
    if (descriptor < 0 && errno == EEXIST)
        return FAIL(error, "%s exists, and a key is never replaced: choose another name", path);
    if (descriptor < 0)
        return FAIL_SYSTEM(error, "cannot write %s", path);
    bool written = dprintf(descriptor,
                           "# Keep this file on the machine that uses it. Its public half is\n"
                           "# public_key = %s\n" SECRET_LABEL "%s\n",
                           pair->public_key, pair->secret_key) > 0 &&
                   fsync(descriptor) == 0;
    if (!written) {
        error_set_system(error, "cannot write %s", path);
        unlink(path);
    }
    close(descriptor);
    return written;
}

/* Its messages never quote the file, which may hold a secret. */
static bool read_secret(struct text_reader *reader, const char *path, struct key_pair *pair,
                        struct error *error)
{
    struct text_line line;
    enum read_result result;
    while ((result = text_reader_next(reader, &line, error)) == READ_OK) {
        char *text = text_trim(line.text);
        if (strncmp(text, SECRET_MARK, strlen(SECRET_MARK)) != 0)
            continue;
        if (strncmp(text, SECRET_LABEL, strlen(SECRET_LABEL)) != 0)
            return FAIL(error, "%s:%zu: this key needs a newer geotdoa", path, line.number);
        text = text_trim(text + strlen(SECRET_LABEL));
        if (!key_check(text, error))
            return FAIL(error, "%s:%zu: the key is damaged", path, line.number);
        memcpy(pair->secret_key, text, sizeof pair->secret_key);
        return zmq_curve_public(pair->public_key, pair->secret_key) == 0 ||
               FAIL_SYSTEM(error, "libzmq cannot use keys");
    }
    return result == READ_END &&
           FAIL(error, "%s holds no secret key: make one with geotdoa keygen", path);
}

bool key_file_read(const char *path, const char *public_key, struct key_pair *pair,
                   const struct notes *notes, struct error *error)
{
    struct text_reader *reader = text_reader_open(path, error);
    bool read = reader && read_secret(reader, path, pair, error);
    text_reader_close(&reader);
    if (!read) {
        error->kind = ERROR_USAGE;
        return false;
    }
    if (public_key && strcmp(public_key, pair->public_key) != 0)
        return FAIL_USAGE(error, "%s belongs to the public key %s, but the settings say %s", path,
                          pair->public_key, public_key);
    struct stat status;
    if (stat(path, &status) == 0 && (status.st_mode & S_IROTH))
        note(notes, NOTE_WARNING, "every user can read the secret key %s: chmod 600 mends that",
             path);
    return true;
}
