#include "rovi_floor/grid/morphology.hpp"

#include <functional>

#include "wide.hpp"

namespace rovi_floor {
namespace {

template <class Join>
ROVI_WIDE void filter_3x3(uint8_t* __restrict mask, size_t w, size_t cells,
                          uint8_t* __restrict across) {
  const Join join;
  // One long loop vectorizes better than a loop a row; the rows' ends are put right afterwards.
  for (size_t i = 1; i + 1 < cells; ++i) across[i] = join(join(mask[i - 1], mask[i]), mask[i + 1]);
  const size_t inward = w > 1;
  for (size_t first = 0, last = w - 1; first < cells; first += w, last += w) {
    across[first] = join(mask[first], mask[first + inward]);
    across[last] = join(mask[last], mask[last - inward]);
  }
  for (size_t i = w; i + w < cells; ++i) {
    mask[i] = join(join(across[i - w], across[i]), across[i + w]);
  }
  const size_t down = cells > w ? w : 0;
  for (size_t i = 0; i < w; ++i) mask[i] = join(across[i], across[i + down]);
  for (size_t i = cells - w; i < cells; ++i) mask[i] = join(across[i], across[i - down]);
}

}  // namespace

void dilate(Bytes& mask, Shape shape, int times, Bytes& scratch) {
  while (times-- > 0) {
    filter_3x3<std::bit_or<uint8_t>>(mask.data(), shape.w, shape.cells(), scratch.data());
  }
}

void erode(Bytes& mask, Shape shape, int times, Bytes& scratch) {
  while (times-- > 0) {
    filter_3x3<std::bit_and<uint8_t>>(mask.data(), shape.w, shape.cells(), scratch.data());
  }
}

}  // namespace rovi_floor
