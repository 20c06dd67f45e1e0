#include "compare.hpp"
#include "ground.hpp"
#include "level.hpp"

namespace rovi_floor::kernels::ROVI_KERNELS {

extern const CellLoops cells = {measure, follow, level, compare};

}  // namespace rovi_floor::kernels::ROVI_KERNELS
