#include "rovi_floor/components.hpp"

#include <cstring>

namespace rovi_floor {

Components::Components(Shape shape) : shape_(shape) {
  const size_t across = (shape.w + 1) / 2;
  runs_.reserve(across * shape.h);
  parent_.resize(across * shape.h);
  component_of_.resize(across * shape.h);
  components_.reserve(across * ((shape.h + 1) / 2));
}

int Components::root(int run) {
  while (parent_[run] != run) run = parent_[run] = parent_[parent_[run]];
  return run;
}

/// Collects the runs, and joins each to those that it touches in the row above.
void Components::find_runs(const Bytes& mask) {
  const int w = shape_.w, cells = static_cast<int>(shape_.cells());
  const auto next_with = [&](int value, int from, int to) {
    const void* found = std::memchr(mask.data() + from, value, to - from);
    return found ? static_cast<int>(static_cast<const uint8_t*>(found) - mask.data()) : to;
  };
  runs_.clear();
  int above = 0, row_begin = 0;
  for (int begin = 0; (begin = next_with(255, begin, cells)) < cells; begin = runs_.back().end) {
    while (row_begin + w <= begin) row_begin += w;
    const int end = next_with(0, begin, row_begin + w), run = static_cast<int>(runs_.size());
    runs_.push_back({begin, end, -1});
    parent_[run] = run;
    const int left = std::max(begin - 1, row_begin) - w;
    const int right = std::min(end + 1, row_begin + w) - w;
    while (runs_[above].end <= left) ++above;
    for (int other = above; runs_[other].begin < right; ++other) {
      const int a = root(run), b = root(other);
      parent_[std::max(a, b)] = std::min(a, b);
    }
  }
}

void Components::find(const Bytes& mask) {
  find_runs(mask);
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
