#pragma once

#include "rovi_floor/grid/grid.hpp"

namespace rovi_floor {

/// 3x3 dilations and erosions of a mask, in place. As in OpenCV, the border erodes nothing.
/// `scratch` has the size of the mask.
void dilate(Bytes& mask, Shape shape, int times, Bytes& scratch);
void erode(Bytes& mask, Shape shape, int times, Bytes& scratch);

}  // namespace rovi_floor
