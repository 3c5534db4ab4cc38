/* Reading CCSDS messages in their keyword = value form. */
#ifndef GEOTDOA_OD_KVN_H
#define GEOTDOA_OD_KVN_H

#include "core/text/text_reader.h"
#include "od/earth/axes.h"

/* Both are trimmed, and the caller's to change. A line with no "=" is all keyword. */
struct kvn_line {
    char *keyword, *value;
};

/* Cuts `text` in place. */
struct kvn_line kvn_split(char *text);

typedef bool kvn_handler(void *context, struct kvn_line line, struct error *error);

/* Hands over every line but comments and blank ones. A failure gets the file and line put first. */
bool kvn_read(const char *path, kvn_handler *handle, void *context, struct error *error);

/* Of any number in a message; products of a few such stay finite. */
#define KVN_LARGEST 1e15

/* The value as a number, which may be followed by `unit`, and no other, in brackets. */
bool kvn_number(struct kvn_line line, const char *unit, double *value, struct error *error);

/* What a message's states and times are given in. All zero means not yet said. */
struct kvn_reference {
    bool has_centre, has_axes, has_time_system;
    enum axes axes;
    bool is_utc;
    double ahead_of_tai_s; /* unless it is UTC */
};

/* Takes in CENTER_NAME, REF_FRAME and TIME_SYSTEM, and passes over any other line. */
bool kvn_reference_take(struct kvn_reference *reference, struct kvn_line line, struct error *error);
/* Fails unless all three have been given. */
bool kvn_time(const struct kvn_reference *reference, const struct earth *earth, const char *text,
              struct tai *time, struct error *error);

#endif
