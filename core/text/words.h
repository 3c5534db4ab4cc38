/* The first words of a line whose fields are parted by blanks. */
#ifndef GEOTDOA_CORE_TEXT_WORDS_H
#define GEOTDOA_CORE_TEXT_WORDS_H

#include <stddef.h>

enum { WORDS_MAX = 12, WORD_SIZE = 64 };

struct words {
    char at[WORDS_MAX][WORD_SIZE]; /* empty past the last; "?" for a word that is too long */
    size_t count;                  /* at most WORDS_MAX */
};

/* A no-break space is a blank too. */
void words_split(const char *text, struct words *words);

#endif
