#include "rovi_floor/outlines/silhouette.hpp"

namespace rovi_floor {

void trace_silhouette(const std::vector<uint16_t>& labels, Shape shape, int first_cell,
                      std::vector<Vec2>& ring) {
  // Clockwise on the screen, from east.
  constexpr int kAcross[8] = {1, 1, 0, -1, -1, -1, 0, 1}, kDown[8] = {0, 1, 1, 1, 0, -1, -1, -1};
  const uint16_t label = labels[first_cell];
  int column = first_cell % shape.w, row = first_cell / shape.w;
  const auto next_step = [&](int first_tried) {
    for (int turn = 0; turn < 8; ++turn) {
      const int step = (first_tried + turn) & 7;
      const unsigned c = column + kAcross[step], r = row + kDown[step];
      if (c < static_cast<unsigned>(shape.w) && r < static_cast<unsigned>(shape.h) &&
          labels[r * shape.w + c] == label) {
        return step;
      }
    }
    return -1;
  };
  const auto keep = [&] { ring.push_back({static_cast<float>(column), static_cast<float>(row)}); };
  ring.clear();
  keep();
  const int first_step = next_step(0);
  for (int step = first_step; step >= 0;) {
    column += kAcross[step], row += kDown[step];
    const int next = next_step(step + 7 - (step & 1));
    if (next == first_step && row * shape.w + column == first_cell) break;
    if (next != step) keep();
    step = next;
  }
  keep();
}

}  // namespace rovi_floor
