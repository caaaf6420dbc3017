/* Change: a horizontal path is found along the strip's own rows, and costs overwrite the error
 * surface. The transposed copy and the second matrix go. */
#include "seam.h"

static void cut(qb_context *context, const qb_strip *strip, int *path) {
    qb_path_in_place(context, strip, qb_error_surface(context, strip), path);
}

QB_VARIANT(.name = "seam_direct", .parent = "aos_blocked", .citation = "Steiner et al., 3",
           .summary = "seams in place, with no transposing", .cut = cut);
