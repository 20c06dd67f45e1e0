#pragma once

#include <vector>

#include "rovi_floor/geometry.hpp"

namespace rovi_floor {

/// Douglas-Peucker, always splitting the worst span, so that a cap drops what matters least.
class Simplifier {
 public:
  static constexpr int kMostVertices = 4096;

  Simplifier();

  /// At least three vertices of `ring`, which ends on its first point. No point is farther from
  /// them than `epsilon`, unless that takes over `max_points`. Valid until the next call.
  const std::vector<Vec2>& simplify(const std::vector<Vec2>& ring, double epsilon, int max_points);

 private:
  /// A stretch of the ring, and its point that strays farthest from the chord.
  struct Span {
    float squared_distance;
    int from, farthest, to;
    bool operator<(const Span& other) const { return squared_distance < other.squared_distance; }
  };

  void push_span(const std::vector<Vec2>& ring, int from, int to, float negligible);

  std::vector<Span> spans_;
  std::vector<int> kept_;
  std::vector<Vec2> polygon_;
};

}  // namespace rovi_floor
