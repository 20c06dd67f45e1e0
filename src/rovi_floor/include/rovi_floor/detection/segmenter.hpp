#pragma once

#include "rovi_floor/detection/tracker.hpp"
#include "rovi_floor/grid/components.hpp"
#include "rovi_floor/parameters.hpp"

namespace rovi_floor {

/// Turns each frame's evidence into a steady mask of numbered regions.
class Segmenter {
 public:
  struct Region {
    uint32_t id;
    Component component;
  };

  /// What makes cells a region.
  struct Rules {
    Rules(const Parameters& p, int least_area)
        : parameters(p), min_area(least_area), closings(p.close_iters), openings(p.open_iters) {}

    const Parameters& parameters;
    int min_area, closings, openings;
    int widest_turn = 0;  ///< Bearings by which the view may swing from one frame to the next.
    int least_sure = 1;  ///< A new region needs this many sure cells, or this sum of their weights.
    int most_sure = 0;   ///< A wide one needs one for every two columns, up to this many.
    const std::vector<uint16_t>* sure_weights = nullptr;
    const Bytes* pooled = nullptr;       ///< Where a component's fringe counts as its area.
    const Millimetres* depth = nullptr;  ///< Parts things that overlap at different ranges.
  };

  explicit Segmenter(Shape shape);

  /// `evidence` holds a kernels::Evidence for each cell. New regions draw on `next_id`.
  void update(const Bytes& evidence, const Rules& rules, const Millimetres& range,
              const std::vector<uint16_t>& bearing, uint32_t& next_id);

  /// For each cell, a number that is its region's own, or 0.
  const std::vector<uint16_t>& labels() const { return labels_; }
  const Bytes& mask() const { return mask_; }
  const std::vector<Region>& regions() const { return regions_; }
  const Components& components() const { return components_; }

 private:
  struct Support {
    uint8_t best;      ///< Of the cells' evidence.
    int sure, needed;  ///< The first is counted no further than the second.
    int cell;          ///< The first with any evidence to speak of.
  };
  struct Newcomer {
    const Component* component;
    Tracker::Place place;
    bool faint;  ///< So near the noise that it must show twice.
    bool under;  ///< Its threshold, and kept only by the hysteresis.
  };

  uint8_t threshold(const Bytes& evidence);  ///< Returns the best evidence.
  void hold_restless_cells();
  void assign_depths(const Rules& rules);
  void find_components(const Bytes& evidence, const Rules& rules);
  bool complete_small_components(const Bytes& evidence, const Rules& rules);
  Support support_of(const Bytes& evidence, const Component& component, const Rules& rules) const;
  void report(Tracker::Track* known, const Newcomer& seen, const Parameters& p, uint32_t& next_id);
  void clear();

  Shape shape_;
  Bytes active_;      ///< Cells over their threshold, or within the hysteresis of it.
  Bytes candidates_;  ///< The same after the morphology.
  Bytes mask_, scratch_, added_;
  Millimetres depth_;  ///< Of the candidates.
  std::vector<uint16_t> labels_;
  std::vector<uint16_t> history_;  ///< A bit a frame of `active_`, the newest lowest.
  bool idle_ = true;
  Components components_;
  Tracker tracker_;
  std::vector<Newcomer> newcomers_;
  std::vector<Region> regions_;
};

}  // namespace rovi_floor
