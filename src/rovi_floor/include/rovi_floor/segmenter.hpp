#pragma once

#include "rovi_floor/components.hpp"
#include "rovi_floor/parameters.hpp"
#include "rovi_floor/tracker.hpp"

namespace rovi_floor {

/// Turns each frame's evidence into a steady mask of numbered regions.
class Segmenter {
 public:
  struct Region {
    uint32_t id;
    Component component;
  };

  /// Which components are too small to report.
  struct Sieve {
    int min_area;
    const Bytes* pooled;  ///< The cells, if any, where a component's fringe counts as its area.
  };

  explicit Segmenter(Shape shape);

  /// `evidence` holds a kernels::Evidence for each cell. New regions draw on `next_id`.
  void update(const Bytes& evidence, const Parameters& parameters, const Sieve& sieve,
              uint32_t& next_id);

  const Bytes& mask() const { return mask_; }
  const std::vector<Region>& regions() const { return regions_; }
  const Components& components() const { return components_; }

 private:
  static constexpr int kHistoryFrames = 16;

  bool threshold(const Bytes& evidence);  ///< Whether any cell is active.
  void hold_restless_cells();
  bool complete_small_components(const Bytes& evidence, const Sieve& sieve);
  uint8_t best_evidence(const Bytes& evidence, const Component& component) const;

  Shape shape_;
  Bytes active_;      ///< Cells over their threshold, or within the hysteresis of it.
  Bytes candidates_;  ///< The same after the morphology.
  Bytes mask_, scratch_;
  std::vector<uint16_t> history_;  ///< A bit a frame of `active_`, the newest lowest.
  int idle_frames_ = kHistoryFrames;
  Components components_;
  Tracker tracker_;
  std::vector<Region> regions_;
};

}  // namespace rovi_floor
