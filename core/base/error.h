/* How a function says that it failed: it returns false or NULL, and fills the caller's
 * struct error with a message that names the input, the place and the cause. */
#ifndef GEOTDOA_CORE_ERROR_H
#define GEOTDOA_CORE_ERROR_H

#include <stdbool.h>

#define PRINTF_LIKE(format_at, first_at) __attribute__((format(printf, format_at, first_at)))

/* The values are the programs' exit statuses. */
enum error_kind {
    ERROR_FAILED = 1, /* the work failed, or nothing usable was found */
    ERROR_USAGE = 2,  /* the call or the settings are wrong */
};

struct error {
    enum error_kind kind;
    bool of_system; /* the system refused (a full disk, no memory): not a want of usable data */
    char text[2048];
};

void error_set(struct error *error, enum error_kind kind, const char *format, ...)
    PRINTF_LIKE(3, 4);
/* As error_set with ERROR_FAILED, followed by ": " and the text for errno. */
void error_set_system(struct error *error, const char *format, ...) PRINTF_LIKE(2, 3);
void error_set_memory(struct error *error);
/* Puts the place, and ": ", before the message that `error` already holds. */
void error_prefix(struct error *error, const char *format, ...) PRINTF_LIKE(2, 3);

/* For `return FAIL(error, ...);`. Macros, so that static analysis sees the false. */
#define FAIL(error, ...) (error_set((error), ERROR_FAILED, __VA_ARGS__), false)
#define FAIL_USAGE(error, ...) (error_set((error), ERROR_USAGE, __VA_ARGS__), false)
#define FAIL_SYSTEM(error, ...) (error_set_system((error), __VA_ARGS__), false)
#define FAIL_MEMORY(error) (error_set_memory(error), false)
#define FAIL_AT(error, ...) (error_prefix((error), __VA_ARGS__), false)

#endif
