#include "rovi_floor/outlines/simplifier.hpp"

#include <algorithm>

namespace rovi_floor {

Simplifier::Simplifier() {
  spans_.reserve(kMostVertices);
  kept_.reserve(kMostVertices);
  polygon_.reserve(kMostVertices);
}

void Simplifier::push_span(const std::vector<Vec2>& ring, int from, int to, float negligible) {
  if (to - from < 2) return;
  const Vec2 chord = ring[to] - ring[from];
  const float per_length = 1 / std::max(dot(chord, chord), 1e-12f);
  Span span{-1, from, from, to};
  for (int i = from + 1; i < to; ++i) {
    const Vec2 point = ring[i] - ring[from];
    const Vec2 off = point - chord * std::min(std::max(dot(point, chord) * per_length, 0.0f), 1.0f);
    const float squared = dot(off, off);
    span.farthest = squared > span.squared_distance ? i : span.farthest;
    span.squared_distance = std::max(span.squared_distance, squared);
  }
  if (span.squared_distance <= negligible) return;
  spans_.push_back(span);
  std::push_heap(spans_.begin(), spans_.end());
}

const std::vector<Vec2>& Simplifier::simplify(const std::vector<Vec2>& ring, double epsilon,
                                              int max_points) {
  const auto squared_epsilon = static_cast<float>(epsilon * epsilon);
  kept_.assign(1, 0);
  spans_.clear();
  push_span(ring, 0, static_cast<int>(ring.size()) - 1, -1);
  while (!spans_.empty() && static_cast<int>(kept_.size()) < max_points) {
    const Span worst = spans_.front();
    if (worst.squared_distance <= squared_epsilon && kept_.size() >= 3) break;
    std::pop_heap(spans_.begin(), spans_.end());
    spans_.pop_back();
    kept_.push_back(worst.farthest);
    const float negligible = kept_.size() >= 3 ? squared_epsilon : -1;
    push_span(ring, worst.from, worst.farthest, negligible);
    push_span(ring, worst.farthest, worst.to, negligible);
  }
  std::sort(kept_.begin(), kept_.end());
  polygon_.clear();
  for (const int point : kept_) polygon_.push_back(ring[point]);
  while (polygon_.size() < 3) polygon_.push_back(polygon_.back());  // A line, or one point.
  return polygon_;
}

}  // namespace rovi_floor
