#pragma once

#include "rovi_floor/grid.hpp"

namespace rovi_floor {

struct Cell {
  int column, row;
};

/// Traces and simplifies the outer borders of components.
class OutlineTracer {
 public:
  explicit OutlineTracer(Shape shape);

  /// The outline of the component whose top row starts at `first_cell`, as at least three cells.
  /// No border cell is farther from it than `epsilon`, unless that takes over `max_points`.
  /// Valid until the next call.
  const std::vector<Cell>& trace(const Bytes& mask, int first_cell, double epsilon, int max_points);

 private:
  /// A stretch of the border, and its corner that strays farthest from the chord.
  struct Span {
    float squared_distance;
    int from, farthest, to;
    bool operator<(const Span& other) const { return squared_distance < other.squared_distance; }
  };

  void follow_border(const Bytes& mask, Cell start);
  void push_span(int from, int to);

  Shape shape_;
  std::vector<Cell> corners_, outline_;
  std::vector<Span> spans_;
  std::vector<int> kept_;
};

}  // namespace rovi_floor
