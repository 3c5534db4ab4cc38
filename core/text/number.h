/* Numbers to and from text, whatever the locale and without the cost of printf and strtod. */
#ifndef GEOTDOA_CORE_NUMBER_H
#define GEOTDOA_CORE_NUMBER_H

#include <stdbool.h>
#include <stdint.h>

enum { NUMBER_TEXT_SIZE = 48 };

/* These write at `out`, which has room for NUMBER_TEXT_SIZE bytes, and return the end; they add
 * no terminator. Zero has no sign, and a value that is not finite writes nothing. */
char *number_put_fixed(char *out, double value, int decimals);
char *number_put_integer(char *out, int64_t value);
/* As few digits as read back as `value`, with an exponent if it is large or small. Not quick. */
char *number_put_exact(char *out, double value);

/* The value that number_parse gives for what number_put_fixed writes. */
double number_as_printed(double value, int decimals);

/* False unless the whole of `text` is one finite decimal number. Correctly rounded. */
bool number_parse(const char *text, double *value);

#endif
