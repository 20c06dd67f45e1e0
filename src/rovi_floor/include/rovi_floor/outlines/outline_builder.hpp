#pragma once

#include "rovi_floor/calibration/reference.hpp"
#include "rovi_floor/detection/segmenter.hpp"
#include "rovi_floor/outlines/footprint.hpp"
#include "rovi_floor/outlines/scene.hpp"
#include "rovi_floor/outlines/simplifier.hpp"

namespace rovi_floor {

/// Where each cell of one frame is.
struct CellPlaces {
  explicit CellPlaces(size_t cells) : depth(cells), range(cells), bearing(cells) {}

  Millimetres depth;              ///< As measured, but 0 on the robot itself and where mixed.
  Millimetres range;              ///< Along the floor, from `setback_m` behind the camera.
  std::vector<uint16_t> bearing;  ///< As a FootprintBuilder counts them.
  Transform T_ground_camera{};
  float setback_m = 0;
};

/// Measures regions, and gives each its silhouette and its footprint.
class OutlineBuilder {
 public:
  explicit OutlineBuilder(const Reference& reference);

  float bearings_per_sine() const { return footprint_.bearings_per_sine(); }

  struct Source {
    const Reference& reference;
    const Parameters& parameters;
    const CellPlaces& places;
    const std::vector<float>& height;  ///< Millimetres over the ground.
    const Segmenter& segmenter;
    const Bytes& evidence;
  };

  /// Adds all the segmenter's regions to the scene, in the optical frame.
  void describe(CellKind kind, const Source& source, Scene& scene);

  /// The same for regions that show no floor. Those in the way join the obstacles and `mask`, those
  /// as large beside it get only a footprint, and the rest are passed over.
  void describe_voids(bool too_near, const Source& source, Scene& scene, Bytes& mask);

 private:
  Obstacle measure(CellKind kind, const Segmenter::Region& region, const Source& source,
                   Plane floor);
  void add_outline(Obstacle& thing, int first_cell, const Source& source, Scene& scene);
  void add_footprint(Obstacle& thing, const Source& source, Scene& scene);
  void place_within_least_range(Obstacle& thing, const Source& source, Scene& scene);
  void add_ring(Obstacle& thing, const Source& source, Scene& scene);

  FootprintBuilder footprint_;
  Simplifier simplifier_;
  std::vector<Vec2> ring_;
};

}  // namespace rovi_floor
