// Installed headers that have moved still give their released names.

#include <type_traits>

#include "rovi_floor/node/lut_keeper.hpp"
#include "rovi_floor/outlines/describer.hpp"

namespace rovi_floor {

static_assert(std::is_constructible_v<Describer, const Reference&>);
static_assert(std::is_constructible_v<LutKeeper, const Host&, const Parameters&>);
static_assert(LutKeeper::Phase::kWithout == CalibrationRunner::Phase::kNoLut);

}  // namespace rovi_floor
