#include "compare.hpp"
#include "ground.hpp"
#include "level.hpp"

namespace rovi_floor::kernels::ROVI_KERNELS {

extern const CellLoops cells = {for_all_cells<measure>, follow, for_all_cells<level>, compare,
                                locate};

}  // namespace rovi_floor::kernels::ROVI_KERNELS
