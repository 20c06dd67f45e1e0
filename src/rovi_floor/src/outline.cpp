#include "rovi_floor/outline.hpp"

#include <algorithm>

namespace rovi_floor {
namespace {

constexpr size_t kMostVertices = 4096;  // The greatest max_contour_points.

// Clockwise on the screen, from east.
constexpr Cell kSteps[8] = {{1, 0}, {1, 1}, {0, 1}, {-1, 1}, {-1, 0}, {-1, -1}, {0, -1}, {1, -1}};

}  // namespace

OutlineTracer::OutlineTracer(Shape shape) : shape_(shape) {
  corners_.reserve(2 * shape.cells() + 2);
  outline_.reserve(kMostVertices);
  spans_.reserve(kMostVertices);
  kept_.reserve(kMostVertices);
}

/// Moore's border following. Keeps the cells where the border turns, and ends on `start` again.
void OutlineTracer::follow_border(const Bytes& mask, Cell start) {
  const auto is_set = [&](int column, int row) {
    return column >= 0 && row >= 0 && column < shape_.w && row < shape_.h &&
           mask[row * shape_.w + column];
  };
  const auto next_step = [&](Cell at, int first_tried) {
    for (int turn = 0; turn < 8; ++turn) {
      const int step = (first_tried + turn) & 7;
      if (is_set(at.column + kSteps[step].column, at.row + kSteps[step].row)) return step;
    }
    return -1;
  };
  corners_.assign(1, start);
  const int first_step = next_step(start, 0);
  Cell at = start;
  for (int step = first_step; step >= 0;) {
    at = {at.column + kSteps[step].column, at.row + kSteps[step].row};
    const int next = next_step(at, step + 7 - (step & 1));
    if (next == first_step && at.column == start.column && at.row == start.row) break;
    if (next != step) corners_.push_back(at);
    step = next;
  }
  corners_.push_back(start);
}

void OutlineTracer::push_span(int from, int to) {
  if (to - from < 2) return;
  const Cell a = corners_[from], b = corners_[to];
  const auto dx = static_cast<float>(b.column - a.column), dy = static_cast<float>(b.row - a.row);
  const float per_length = 1 / std::max(dx * dx + dy * dy, 1.0f);
  Span span{-1, from, from, to};
  for (int i = from + 1; i < to; ++i) {
    const auto x = static_cast<float>(corners_[i].column - a.column);
    const auto y = static_cast<float>(corners_[i].row - a.row);
    const float along = std::clamp((x * dx + y * dy) * per_length, 0.0f, 1.0f);
    const float squared = (x - along * dx) * (x - along * dx) + (y - along * dy) * (y - along * dy);
    if (squared > span.squared_distance) span = {squared, from, i, to};
  }
  spans_.push_back(span);
  std::push_heap(spans_.begin(), spans_.end());
}

// Douglas-Peucker, always splitting the worst span, so that the cap drops what matters least.
const std::vector<Cell>& OutlineTracer::trace(const Bytes& mask, int first_cell, double epsilon,
                                              int max_points) {
  follow_border(mask, {first_cell % shape_.w, first_cell / shape_.w});
  kept_.assign(1, 0);
  spans_.clear();
  push_span(0, static_cast<int>(corners_.size()) - 1);
  while (!spans_.empty() && static_cast<int>(kept_.size()) < max_points) {
    const Span worst = spans_.front();
    if (worst.squared_distance <= epsilon * epsilon && kept_.size() >= 3) break;
    std::pop_heap(spans_.begin(), spans_.end());
    spans_.pop_back();
    kept_.push_back(worst.farthest);
    push_span(worst.from, worst.farthest);
    push_span(worst.farthest, worst.to);
  }
  std::sort(kept_.begin(), kept_.end());
  outline_.clear();
  for (const int corner : kept_) outline_.push_back(corners_[corner]);
  while (outline_.size() < 3) outline_.push_back(outline_.back());  // A line, or one cell.
  return outline_;
}

}  // namespace rovi_floor
