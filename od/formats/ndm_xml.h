/* CCSDS orbit messages in XML (505.0), as the lines of their keyword = value form. */
#ifndef GEOTDOA_OD_FORMATS_NDM_XML_H
#define GEOTDOA_OD_FORMATS_NDM_XML_H

#include "od/formats/kvn.h"

/* As kvn_read. The file may hold several messages, and several documents in a row. */
bool ndm_xml_read(const char *path, kvn_handler *handle, void *context, struct error *error);

#endif
