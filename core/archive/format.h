/* What a format of recordings provides. A recording is one file. A piece is the place in it of one
 * second's frame, known without decoding it; a slot (names.h) numbers that second. A format lists a
 * recording's pieces, and decodes the frame of a piece. Spans, repeats, transponders and reporting
 * are not its business. A new format is a struct format, added to format_list. */
#ifndef GEOTDOA_CORE_ARCHIVE_FORMAT_H
#define GEOTDOA_CORE_ARCHIVE_FORMAT_H

#include "core/archive/archive.h"
#include "core/archive/names.h"
#include "core/file/file_view.h"
#include "core/frame/verdict.h"

enum { FORMAT_PROBE_BYTES = 12 };

#define FORMAT_UNKNOWN "not a zip, a KiwiSDR wav, SigMF or a frame log"

struct piece {
    int64_t slot;
    uint64_t offset;            /* in the file */
    double centre_hz, width_hz; /* of its band; 0 unless the list tells */
    /* These are the format's own. */
    uint64_t stored_size, size;
    uint32_t crc;
    uint16_t method, flags;
};

/* An open file. */
struct recording {
    const struct archive_options *options;
    const char *name; /* relative to the archive */
    struct file_view *view;
};

/* The texts are borrowed for each call. A member's name need not be terminated. */
struct listing {
    /* `member` and `tag` are NULL if the format has none. Within `length`, the member's name may be
     * followed by a zero and by any bytes that `read` is to get with it. Returns false on failure.
     */
    bool (*take)(void *context, const struct piece *piece, const char *member, size_t length,
                 const char *tag, struct error *error);
    /* Something that is no piece; `slot` is NO_SLOT if its time is not known. May be NULL. */
    void (*reject)(void *context, int64_t slot, const char *member, size_t length, bool damaged,
                   const char *reason);
    void *context;
    /* Offsets of the first and last piece wanted; only a format that `seeks` heeds them. */
    uint64_t from, to;
};

/* Reports damage that belongs to no member. */
void listing_reject(const struct listing *listing, int64_t slot, const char *format, ...)
    PRINTF_LIKE(3, 4);

struct format {
    const char *extension; /* stands in for a damaged beginning */
    bool seeks;
    bool has_companion; /* its pieces can change while the file that lists them does not */
    bool (*recognise)(const uint8_t start[FORMAT_PROBE_BYTES]);
    /* Whether the file is the format's, whatever its first bytes suggest. NULL for never. */
    bool (*claims)(const struct recording *recording);
    /* Another verdict than VERDICT_SOUND is about the whole file. The caller looks at the view's
     * fault, here and after `read`. */
    enum verdict (*list)(const struct recording *recording, const struct listing *listing,
                         struct error *error);
    /* Whether the names of two files of the same time show that they are not both the station's
     * signal. NULL for never. */
    bool (*names_conflict)(const char *name, const char *other, const char *station);

    /* One thread's buffers. */
    void *(*decoder_create)(struct error *error);
    void (*decoder_destroy)(void *decoder);
    /* `frame` comes with its time and tag, and all else unknown. */
    enum verdict (*read)(void *decoder, const struct recording *recording,
                         const struct piece *piece, const char *member, struct frame *frame,
                         struct error *error);
};

extern const struct format format_zip, format_kiwi, format_frame_log, format_sigmf;

enum { FORMAT_COUNT = 4 };
extern const struct format *const format_list[FORMAT_COUNT];

/* The file's place in format_list, by its content. */
enum verdict format_choose(const struct recording *recording, size_t *format, struct error *error);
/* The verdict on an errno from opening or reading. */
enum verdict format_judge_fault(int fault, struct error *error);

#endif
