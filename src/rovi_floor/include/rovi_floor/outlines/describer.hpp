#pragma once

#include "rovi_floor/outlines/outline_builder.hpp"

namespace rovi_floor {

using Describer = OutlineBuilder;  ///< Its released name.

}  // namespace rovi_floor
