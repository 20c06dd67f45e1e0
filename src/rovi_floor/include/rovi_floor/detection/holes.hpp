// What lies behind the cells that show no floor: a pit, a reflection, a void, or a thing too near.
#pragma once

#include "rovi_floor/calibration/reference.hpp"
#include "rovi_floor/detection/evidence.hpp"
#include "rovi_floor/detection/lines.hpp"

namespace rovi_floor {

class HoleClassifier {
 public:
  explicit HoleClassifier(Shape shape);

  struct View {
    const Lines& lines;
    const Reference& reference;
    const Millimetres& depth;
    const Bytes& cells;  ///< A CellKind each.
  };

  /// A real pit shows its far wall, so no ray into it ends under the floor that follows. One that
  /// does has been mirrored, and its evidence for a drop loses its weight.
  void discount_reflections(const View& view, Bytes& drop_evidence);

  /// Sorts the cells that have a Gap by what comes before them on their track.
  void classify_gaps(const View& view, const Bytes& gaps);

  /// Evidence for floor that ends: a stairwell, or a black mat.
  /// A speck before a void is placed where it was measured, and must not draw the void there.
  void leave_out(const Bytes& things);

  const Bytes& voids() const { return voids_; }
  /// Evidence for something within the least range, which hides the floor from its very start.
  const Bytes& too_near() const { return too_near_; }

 private:
  void classify_track(const View& view, const Bytes& gaps, int n);
  void ignore_stereo_margin(const View& view, int line, int direction);
  void ignore_stereo_shadows(const View& view, int line, int direction);

  Shape shape_;
  Bytes voids_, too_near_, wide_, scratch_;
  Bytes track_is_wide_, line_is_wide_;
  Millimetres resumes_at_;
};

}  // namespace rovi_floor
