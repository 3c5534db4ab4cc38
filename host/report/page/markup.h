/* Users' text within a page. Control characters and bytes that are not UTF-8 are spelt as \xNN. */
#ifndef GEOTDOA_HOST_REPORT_PAGE_MARKUP_H
#define GEOTDOA_HOST_REPORT_PAGE_MARKUP_H

#include <stdio.h>

/* As an element's content or a quoted attribute. */
void markup_put_html(const char *text, FILE *out);
/* Undoes that, in place. */
void markup_take_html(char *text);
/* A relative path, as the address in a quoted attribute. */
void markup_put_path(const char *path, FILE *out);
/* As a JSON string, with its quotes, that cannot end a script element. */
void markup_put_json(const char *text, FILE *out);

#endif
