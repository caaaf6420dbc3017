/* Change: the whole of the first plane is summed before the second, so a candidate can be dropped
 * with two planes unread. The kernel is in early_stop_planes.h. */
#include "early_stop_planes.h"

QB_PLANAR_SEARCH(error_by_planes)

QB_VARIANT(.name = "early_stop_planes", .parent = "early_stop", .citation = "Steiner et al., 6c",
           .summary = "early stopping, one plane after another", .search = search);
