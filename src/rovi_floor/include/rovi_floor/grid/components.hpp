#pragma once

#include <algorithm>
#include <cstring>

#include "rovi_floor/grid/grid.hpp"

namespace rovi_floor {

/// Visits the index of each byte that is 1, among bytes of 0 and 1 that are padded with seven of 0.
template <class Visit>
void for_each_set(const uint8_t* bytes, int count, Visit visit) {
  static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__);
  for (int first = 0; first < count; first += 8) {
    uint64_t word;
    std::memcpy(&word, bytes + first, 8);
    for (; word; word &= word - 1) visit(first + __builtin_ctzll(word) / 8);
  }
}

/// Set cells side by side in one row, as row-major indices.
struct Run {
  int begin, end;
  int next;  ///< The component's next run, or -1.
};

struct Component {
  int first_run, last_run;
  int area;
};

/// The 8-connected components of a mask of 0 and 255, as runs: the cost follows the outlines'
/// length rather than the area.
class Components {
 public:
  static constexpr uint16_t kDeepest = 16000;

  /// Allocates for the worst mask of this shape.
  explicit Components(Shape shape);

  /// Orders the components by area, the largest first. With `depth`, which is 0 off the mask and
  /// at most kDeepest, cells join only if they lie on one surface.
  void find(const Bytes& mask, const Millimetres* depth = nullptr);

  const std::vector<Component>& all() const { return components_; }

  /// The leftmost cell of the top row.
  int first_cell(const Component& component) const { return runs_[component.first_run].begin; }

  template <class Visit>
  void for_each_run(const Component& component, Visit visit) const {
    for (int i = component.first_run; i >= 0; i = runs_[i].next)
      visit(runs_[i].begin, runs_[i].end);
  }

  /// Visits the runs grown by `margin` cells on every side, which may overlap.
  template <class Visit>
  void for_each_run_around(const Component& component, int margin, Visit visit) const {
    for_each_run(component, [&](int begin, int end) {
      const int w = shape_.w, row = begin / w;
      const int left = std::max(begin - row * w - margin, 0);
      const int right = std::min(end - row * w + margin, w);
      for (int r = std::max(row - margin, 0); r <= std::min(row + margin, shape_.h - 1); ++r) {
        visit(r * w + left, r * w + right);
      }
    });
  }

 private:
  void mark_ends(const Bytes& mask, const Millimetres* depth);
  void find_runs(const Bytes& mask);
  void join_rows(const Millimetres* depth);
  bool touch(const Run& upper, const Run& lower, const Millimetres& depth) const;
  int root(int run);

  Shape shape_;
  Bytes ends_;  ///< Not 0 where a run begins or ends.
  std::vector<Run> runs_;
  std::vector<int> parent_, component_of_;
  std::vector<Component> components_;
};

}  // namespace rovi_floor
