#include "host/service/note_limit.h"

#include <string.h>

#include "core/base/parallel.h"
#include "core/text/text.h"

#define REPEAT_S 3600.0

/* Digits that follow a letter are part of a name. */
static uint64_t hash_of_words(const char *text)
{
    char words[512];
    size_t size = 0;
    for (; *text && size + 1 < sizeof words; text++) {
        if (size == 0 || !strchr(" (/", words[size - 1]) || !strchr("0123456789.:-+TZe", *text))
            words[size++] = *text;
    }
    words[size] = '\0';
    return text_hash(words);
}

static void take(void *context, enum note_level level, const char *text)
{
    if (level == NOTE_INFO)
        return;
    struct note_limit *limit = context;
    uint64_t hash = hash_of_words(text);
    double now_s = parallel_clock_s();
    pthread_mutex_lock(&limit->mutex);
    size_t at = 0;
    for (size_t i = 0; i < NOTE_LIMIT_KINDS && limit->said[at].hash != hash; i++) {
        if (limit->said[i].hash == hash || limit->said[i].until_s < limit->said[at].until_s)
            at = i;
    }
    bool is_new = limit->said[at].hash != hash || now_s >= limit->said[at].until_s;
    if (is_new) {
        limit->said[at].hash = hash;
        limit->said[at].until_s = now_s + REPEAT_S;
    }
    pthread_mutex_unlock(&limit->mutex);
    if (is_new)
        note(limit->to, level, "%s", text);
}

void note_limit_init(struct note_limit *limit, const struct notes *to)
{
    *limit =
        (struct note_limit){.notes = {take, limit}, .to = to, .mutex = PTHREAD_MUTEX_INITIALIZER};
}
