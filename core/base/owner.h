/* Whose a frame or a row is, as one satellite sees it. */
#ifndef GEOTDOA_CORE_OWNER_H
#define GEOTDOA_CORE_OWNER_H

enum owner { OWNER_OURS, OWNER_UNKNOWN, OWNER_NEIGHBOUR };

#endif
