/* One frame of a recording: all that reading it takes, so that the metadata is not parsed again. */
#ifndef GEOTDOA_CORE_SIGMF_PIECE_H
#define GEOTDOA_CORE_SIGMF_PIECE_H

#include "core/archive/sigmf/container.h"
#include "core/archive/sigmf/cut.h"

/* Gives each cut to `listing`, as a piece with that `offset`. `label` starts the members' names. */
bool sigmf_offer_pieces(const struct sigmf_meta *meta, const struct sigmf_cuts *cuts,
                        const struct container_file *dataset, const char *label, uint64_t offset,
                        const struct listing *listing, struct error *error);

/* As in struct format. */
void *sigmf_decoder_create(struct error *error);
void sigmf_decoder_destroy(void *context);
enum verdict sigmf_read_piece(void *context, const struct recording *recording,
                              const struct piece *piece, const char *member, struct frame *frame,
                              struct error *error);

#endif
