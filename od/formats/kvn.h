/* Reading CCSDS messages as lines of keyword = value. */
#ifndef GEOTDOA_OD_FORMATS_KVN_H
#define GEOTDOA_OD_FORMATS_KVN_H

#include "core/text/text_reader.h"
#include "od/earth/axes.h"

/* Both are trimmed, and the caller's to change. A line with no "=" is all keyword. */
struct kvn_line {
    char *keyword, *value;
    bool unended; /* it is the last of its file, and has no line end */
};

/* Cuts `text` in place. */
struct kvn_line kvn_split(char *text);

typedef bool kvn_handler(void *context, struct kvn_line line, struct error *error);

/* Hands over every line but comments and blank ones, of a file that may be XML too. `kind`, such as
 * OEM, is what its messages must be. A failure gets the file and line put first. */
bool kvn_read(const char *path, const char *kind, kvn_handler *handle, void *context,
              struct error *error);

#define KVN_IF_WHOLE "if it is whole, end its last line"

/* How the last three numbers of a message were written. Zeroed, it has met none. */
struct kvn_digits {
    size_t after_point[3];
};

void kvn_digits_meet(struct kvn_digits *digits, const char *number);
/* For the last number of a file with no line end: whether it has lost characters, as those before
 * it suggest. */
bool kvn_digits_are_cut(const struct kvn_digits *digits);
/* Meets the line's number, and fails if the file seems to end within it. */
bool kvn_check_whole(struct kvn_digits *digits, struct kvn_line line, struct error *error);

/* Whether `word` is one of `words`, which blanks part, in any case. */
bool kvn_is_among(const char *word, const char *words);

/* Of any number in a message; products of a few such stay finite. */
#define KVN_LARGEST 1e15

/* The value as a number, which may be followed by `unit`, and no other, in brackets. */
bool kvn_number(struct kvn_line line, const char *unit, double *value, struct error *error);

/* What a message's states and times are given in. All zero means not yet said. */
struct kvn_reference {
    bool has_centre, has_axes, has_time_system;
    enum axes axes;
    char frame_epoch[UTC_TEXT_SIZE]; /* as written */
    bool of_epoch;                   /* the frame's name says that there is one */
    bool is_utc;
    double ahead_of_tai_s; /* unless it is UTC */
};

/* Takes in CENTER_NAME, REF_FRAME, REF_FRAME_EPOCH and TIME_SYSTEM, and refuses any other line. */
bool kvn_reference_take(struct kvn_reference *reference, struct kvn_line line, struct error *error);
/* Fails unless the centre, the frame and the time system have been given. */
bool kvn_time(const struct kvn_reference *reference, const struct earth *earth, const char *text,
              struct tai *time, struct error *error);

/* False unless `name` is that of a supported frame. */
bool kvn_axes_named(const char *name, enum axes *axes);
/* Whether they are axes of date, held as they were at REF_FRAME_EPOCH. */
bool kvn_axes_are_frozen(const struct kvn_reference *reference);
/* From EME2000 to the axes of the message's state at `time`. */
bool kvn_rotation(const struct kvn_reference *reference, const struct earth *earth, struct tai time,
                  struct rotation *rotation, struct error *error);

#endif
