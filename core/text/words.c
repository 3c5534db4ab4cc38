#include "core/text/words.h"

#include <string.h>

static size_t blank_size(const char *text)
{
    return *text == ' ' || *text == '\t' ? 1 : strncmp(text, "\u00a0", 2) == 0 ? 2 : 0;
}

void words_split(const char *text, struct words *words)
{
    memset(words, 0, sizeof *words);
    while (*text && words->count < WORDS_MAX) {
        size_t length = 0;
        while (text[length] && blank_size(text + length) == 0)
            length++;
        if (length >= WORD_SIZE)
            words->at[words->count++][0] = '?';
        else if (length > 0)
            memcpy(words->at[words->count++], text, length);
        text += length + blank_size(text + length);
    }
}
