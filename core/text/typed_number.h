/* Numbers as people and spreadsheets write them: 1234,5 or 1,234.5 or 1 234,5. */
#ifndef GEOTDOA_CORE_TYPED_NUMBER_H
#define GEOTDOA_CORE_TYPED_NUMBER_H

#include <stdbool.h>

/* Reads `text` taking `mark` ('.' or ',') for its decimal mark. The other of the two, or a space,
 * may part the thousands. Some texts, such as 1,234, are numbers under both marks: the caller
 * must then know which is meant, or refuse. */
bool typed_number_parse(const char *text, char mark, double *value);

#endif
