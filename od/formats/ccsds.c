#include "od/formats/ccsds.h"

#include <string.h>

#include "core/text/number.h"
#include "od/formats/ccsds_text.h"
#include "od/formats/eop_note.h"

struct utc_text ccsds_time(struct utc time)
{
    struct utc_text text = utc_format_short(time);
    text.text[strcspn(text.text, "Z")] = '\0';
    return text;
}

void ccsds_write_text(FILE *stream, const char *keyword, const char *text)
{
    char opening[64];
    snprintf(opening, sizeof opening, "%s = ", keyword);
    ccsds_text_write(stream, opening, text && *text ? text : "UNKNOWN");
}

void ccsds_write_header(FILE *stream, const char *kind, const struct ccsds_header *header)
{
    fprintf(stream, "CCSDS_%s_VERS = 2.0\n", kind);
    if (header->earth)
        eop_note_write(stream, header->earth, header->span);
    fprintf(stream, "CREATION_DATE = %s\nORIGINATOR = GEOTDOA\n\n",
            ccsds_time(header->created).text);
}

void ccsds_write_metadata(FILE *stream, const struct ccsds_header *header)
{
    ccsds_write_text(stream, "OBJECT_NAME", header->object_name);
    ccsds_write_text(stream, "OBJECT_ID", header->object_id);
    fprintf(stream, "CENTER_NAME = EARTH\nREF_FRAME = %s\nTIME_SYSTEM = UTC\n",
            header->frame ? header->frame : "EME2000");
}

void ccsds_write_component(FILE *stream, const double state[6], int index)
{
    char text[NUMBER_TEXT_SIZE];
    const char *end = number_put_fixed(text, state[index] / 1000, index < 3 ? 9 : 12);
    fwrite(text, 1, (size_t)(end - text), stream);
}
