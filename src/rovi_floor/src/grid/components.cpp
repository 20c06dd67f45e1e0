#include "rovi_floor/grid/components.hpp"

#include <cstring>

#include "wide.hpp"

namespace rovi_floor {
namespace {

/// Surfaces closer together than this are one thing: no robot passes between them, and a stereo
/// camera's noise grows with the depth.
inline bool is_small_step(int16_t a, int16_t b) {
  const auto allowed = static_cast<int16_t>(120 + (std::min(a, b) >> 5));
  return static_cast<int16_t>(std::max(a, b) - std::min(a, b)) <= allowed;
}

/// Whether `b` and `c`, of four depths in a line, lie on one thing. A long step leads to a surface
/// seen at a slant, such as its top, unless the farther cell is on a face of its own.
inline bool is_continuous(int16_t a, int16_t b, int16_t c, int16_t d) {
  // A mask picks the outer neighbours, as the compiler does not vectorize two choices by one test.
  const auto swap = static_cast<int16_t>((a ^ d) & (static_cast<int16_t>(c - b) >> 15));
  const int16_t far = std::max(b, c), near = std::min(b, c), beyond = d ^ swap, ahead = a ^ swap;
  const auto length = static_cast<int16_t>(far - near), before = static_cast<int16_t>(near - ahead);
  const auto onward = static_cast<int16_t>(std::max(far, beyond) - std::min(far, beyond));
  // A surface that was already receding takes ever longer steps.
  const bool receding = (before > (length >> 2)) & (before < length);
  const auto over = static_cast<int16_t>(length - (far >> 3) - (far >> 4));
  const bool fits = (over < (far >> 5)) | (receding & (over < (far >> 3)));
  return is_small_step(b, c) | (fits & (onward > (length >> 1)));
}

ROVI_WIDE void mark_steps(const int16_t* __restrict depth, size_t cells, uint8_t* __restrict ends) {
  for (size_t i = 2; i + 1 < cells; ++i) {
    ends[i] |= !is_continuous(depth[i - 2], depth[i - 1], depth[i], depth[i + 1]);
  }
}

ROVI_WIDE void mark_changes(const uint8_t* __restrict mask, size_t cells,
                            uint8_t* __restrict ends) {
  for (size_t i = 1; i < cells; ++i) ends[i] = (mask[i] ^ mask[i - 1]) & 1;
}

}  // namespace

Components::Components(Shape shape)
    : shape_(shape),
      ends_(shape.cells() + 9),
      parent_(shape.cells()),
      component_of_(shape.cells()) {
  runs_.reserve(shape.cells());
  components_.reserve(shape.cells());
}

int Components::root(int run) {
  while (parent_[run] != run) run = parent_[run] = parent_[parent_[run]];
  return run;
}

void Components::mark_ends(const Bytes& mask, const Millimetres* depth) {
  const size_t cells = shape_.cells();
  mark_changes(mask.data(), cells, ends_.data());
  if (depth) mark_steps(reinterpret_cast<const int16_t*>(depth->data()), cells, ends_.data());
  ends_[0] = mask[0] & 1;
  for (size_t i = shape_.w; i < cells; i += shape_.w) ends_[i] = (mask[i] | mask[i - 1]) & 1;
  ends_[cells] = 1;
}

void Components::find_runs(const Bytes& mask) {
  const int cells = static_cast<int>(shape_.cells());
  runs_.clear();
  int begin = -1;
  for_each_set(ends_.data(), cells + 1, [&](int i) {
    if (begin >= 0) runs_.push_back({begin, i, -1});
    begin = i < cells && mask[i] ? i : -1;
  });
}

bool Components::touch(const Run& upper, const Run& lower, const Millimetres& depth) const {
  const int w = shape_.w, cells = static_cast<int>(depth.size());
  const int left = std::max(upper.begin + w, lower.begin),
            right = std::min(upper.end + w, lower.end);
  const auto at = [&](int i) { return static_cast<int16_t>(i >= 0 && i < cells ? depth[i] : 0); };
  for (int i = left; i < right; ++i) {
    if (is_continuous(at(i - 2 * w), at(i - w), at(i), at(i + w))) return true;
  }
  if (left < right) return false;
  return upper.end + w == lower.begin ? is_small_step(at(upper.end - 1), at(lower.begin))
                                      : is_small_step(at(upper.begin), at(lower.end - 1));
}

/// Joins each run to those that it touches in the row above.
void Components::join_rows(const Millimetres* depth) {
  const int w = shape_.w;
  int above = 0, row_begin = 0;
  for (int run = 0; run < static_cast<int>(runs_.size()); ++run) {
    while (row_begin + w <= runs_[run].begin) row_begin += w;
    parent_[run] = run;
    const int left = std::max(runs_[run].begin - 1, row_begin) - w;
    const int right = std::min(runs_[run].end + 1, row_begin + w) - w;
    while (runs_[above].end <= left) ++above;
    for (int other = above; runs_[other].begin < right; ++other) {
      const int a = root(run), b = root(other);
      if (a == b || (depth && !touch(runs_[other], runs_[run], *depth))) continue;
      parent_[std::max(a, b)] = std::min(a, b);
    }
  }
}

void Components::find(const Bytes& mask, const Millimetres* depth) {
  mark_ends(mask, depth);
  find_runs(mask);
  join_rows(depth);
  components_.clear();
  for (int run = 0; run < static_cast<int>(runs_.size()); ++run) {
    const int first = root(run), length = runs_[run].end - runs_[run].begin;
    if (first == run) {
      component_of_[run] = static_cast<int>(components_.size());
      components_.push_back({run, run, length});
    } else {
      Component& component = components_[component_of_[first]];
      runs_[component.last_run].next = run;
      component.last_run = run;
      component.area += length;
    }
  }
  std::sort(components_.begin(), components_.end(), [](const auto& a, const auto& b) {
    return a.area != b.area ? a.area > b.area : a.first_run < b.first_run;
  });
}

}  // namespace rovi_floor
