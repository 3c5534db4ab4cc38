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
    struct hush *hush = context;
    uint64_t hash = hash_of_words(text);
    double now_s = parallel_clock_s();
    pthread_mutex_lock(&hush->mutex);
    size_t at = 0;
    for (size_t i = 0; i < HUSH_KINDS && hush->said[at].hash != hash; i++) {
        if (hush->said[i].hash == hash || hush->said[i].until_s < hush->said[at].until_s)
            at = i;
    }
    bool is_new = hush->said[at].hash != hash || now_s >= hush->said[at].until_s;
    if (is_new) {
        hush->said[at].hash = hash;
        hush->said[at].until_s = now_s + REPEAT_S;
    }
    pthread_mutex_unlock(&hush->mutex);
    if (is_new)
        note(hush->to, level, "%s", text);
}

void hush_init(struct hush *hush, const struct notes *to)
{
    *hush = (struct hush){.notes = {take, hush}, .to = to, .mutex = PTHREAD_MUTEX_INITIALIZER};
}
