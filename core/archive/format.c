#include "core/archive/format.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

const struct format *const format_list[FORMAT_COUNT] = {&format_zip, &format_kiwi,
                                                        &format_frame_log, &format_sigmf};

void listing_reject(const struct listing *listing, int64_t slot, const char *format, ...)
{
    if (!listing->reject)
        return;
    char reason[256];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(reason, sizeof reason, format, arguments);
    va_end(arguments);
    listing->reject(listing->context, slot, "", 0, true, reason);
}

enum verdict format_choose(const struct recording *recording, size_t *format, struct error *error)
{
    for (*format = 0; *format < FORMAT_COUNT; ++*format) {
        if (format_list[*format]->claims && format_list[*format]->claims(recording))
            return VERDICT_SOUND;
    }
    const uint8_t *start = file_view_at(recording->view, 0, FORMAT_PROBE_BYTES);
    for (*format = 0; start && *format < FORMAT_COUNT; ++*format) {
        if (format_list[*format]->recognise(start))
            return VERDICT_SOUND;
    }
    bool empty = recording->view->file_size == 0;
    const char *extension = strrchr(recording->name, '.');
    for (*format = 0; extension && *format < FORMAT_COUNT; ++*format) {
        if (strcasecmp(extension, format_list[*format]->extension) == 0)
            return empty ? DAMAGED(error, "the file is empty") : VERDICT_SOUND;
    }
    if (extension && strcasecmp(extension, ".sigmf") == 0)
        return DAMAGED(error, "a SigMF archive is a tar, and this does not begin as one");
    if (strcasestr(recording->name, ".sigmf."))
        return DAMAGED(error, "a SigMF archive is not read in this form: unpack it");
    return UNWANTED(error, FORMAT_UNKNOWN "%s", empty ? ": the file is empty" : "");
}

enum verdict format_judge_fault(int fault, struct error *error)
{
    errno = fault;
    error_set_system(error, "cannot be read");
    return fault == ENOMEM || fault == EMFILE || fault == ENFILE ? VERDICT_FAILED : VERDICT_DAMAGED;
}
