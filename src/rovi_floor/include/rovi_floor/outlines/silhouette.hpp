#pragma once

#include "rovi_floor/geometry.hpp"
#include "rovi_floor/grid/grid.hpp"

namespace rovi_floor {

/// Moore's border following. Fills `ring` with the cells, as column and row, at which the outer
/// border of a labelled region turns, from `first_cell`, the start of its top row, and back to it.
void trace_silhouette(const std::vector<uint16_t>& labels, Shape shape, int first_cell,
                      std::vector<Vec2>& ring);

}  // namespace rovi_floor
