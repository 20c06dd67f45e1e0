#pragma once

#include <optional>

#include "rovi_floor/detection/evidence.hpp"
#include "rovi_floor/detection/tracker.hpp"
#include "rovi_floor/grid/components.hpp"
#include "rovi_floor/parameters.hpp"

namespace rovi_floor {

/// Adds up each frame's evidence into a steady mask of numbered regions.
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
    int weight = 0;       ///< Of its cells together, from which one frame is proof enough.
    bool area_is_proof = false;          ///< So is an area of `large_area_cells`.
    const Millimetres* depth = nullptr;  ///< Parts things that overlap at different ranges.
    float cell_angle = 0;                ///< With `depth`, gives their size.
    const Bytes* gaps = nullptr;         ///< A region beside one is doubted...
    int doubted_area = 0;                ///< ...if it is smaller than this.
  };

  explicit Segmenter(Shape shape);

  /// `evidence` is as evidence.hpp grades it. New regions draw on `next_id`.
  void update(const Bytes& evidence, const Rules& rules, const Millimetres& range,
              const std::vector<uint16_t>& bearing, uint32_t& next_id);

  /// For each cell, a number that is its region's own, or 0.
  const std::vector<uint16_t>& labels() const { return labels_; }
  const Bytes& mask() const { return mask_; }
  const std::vector<Region>& regions() const { return regions_; }
  const Components& components() const { return components_; }

 private:
  struct Detection {
    const Component* component;
    Tracker::Place place;
    float proof;  ///< What this frame adds to its track's evidence, from 0 to 1.
    bool is_hit;  ///< It has the area, and a cell over its threshold.
  };

  uint8_t threshold(const Bytes& evidence);  ///< Returns the best evidence.
  void keep_flipping_cells();
  void assign_depths(const Rules& rules);
  void find_components(const Rules& rules);
  std::optional<Detection> weigh(const Component& component, const Bytes& evidence,
                                 const Rules& rules, const Millimetres& range,
                                 const std::vector<uint16_t>& bearing) const;
  bool is_beside_gap(const Component& component, const Rules& rules) const;
  template <class Term>
  int count_around(const Component& component, int margin, Term term) const;
  void report(Tracker::Track* known, const Detection& seen, const Parameters& p, uint32_t& next_id);
  void clear();

  Shape shape_;
  Bytes active_;      ///< Cells over their threshold, or within the hysteresis of it.
  Bytes candidates_;  ///< The same after the morphology.
  Bytes flips_;       ///< How often each cell has changed lately, of 255.
  Bytes was_active_;
  Bytes mask_, scratch_, added_;
  Millimetres depth_;  ///< Of the candidates.
  std::vector<uint16_t> labels_;
  bool idle_ = true;
  Components components_;
  Tracker tracker_;
  std::vector<Detection> unmatched_;
  std::vector<Region> regions_;
};

}  // namespace rovi_floor
