#pragma once

#include "rovi_floor/outline.hpp"
#include "rovi_floor/reference.hpp"
#include "rovi_floor/scene.hpp"
#include "rovi_floor/segmenter.hpp"
#include "rovi_floor/tilt.hpp"

namespace rovi_floor {

/// Compares grids with a LUT. All memory is taken in the constructor and in `configure`.
class Detector {
 public:
  /// `camera` is in pixels. Obstacles are numbered from `first_id`.
  Detector(const Lut& lut, const std::optional<Intrinsics>& camera, const Parameters& parameters,
           uint32_t first_id = 1);

  /// Takes effect in the next frame; obstacles keep their ids.
  void configure(const std::optional<Intrinsics>& camera, const Parameters& parameters);

  /// Fills the results below. Throws BadInput if the grid is not the LUT's.
  void detect(const DepthGrid& grid);

  const Bytes& bins() const { return bins_; }
  const Bytes& mask() const { return obstacles_.mask(); }
  const Bytes& drop_mask() const { return drops_.mask(); }
  const Scene& scene() const { return scene_; }  ///< In the optical frame.
  Plane floor() const { return floor_; }         ///< With this frame's tilt.
  /// Too little of the view, or of the floor in range, has depth: empty masks mean nothing.
  bool blind() const { return valid_fraction_ < parameters_.blind_fraction; }
  double valid_fraction() const { return valid_fraction_; }

  const Reference& reference() const { return reference_; }
  uint32_t next_id() const { return next_id_; }

 private:
  void level(const DepthGrid& grid);
  void compare(const DepthGrid& grid);
  std::optional<uint16_t> depth_of_vertex(Cell cell, const Millimetres& depth) const;
  Obstacle describe_obstacle(const Segmenter::Region& region, const Millimetres& depth);
  Obstacle describe_drop(const Segmenter::Region& region);
  template <class PointAt>
  void add_outline(Obstacle& obstacle, const Segmenter& segmenter, const Component& component,
                   PointAt point_at);

  Lut stored_;
  Parameters parameters_;
  Reference reference_;
  TiltEstimator tilt_;
  Segmenter obstacles_, drops_;
  OutlineTracer tracer_;

  Bytes bins_, obstacle_evidence_, drop_evidence_;
  Millimetres untilted_;  ///< The depths that the camera would measure at its calibrated pose.
  std::vector<int16_t> height_mm_;
  Plane floor_;
  Scene scene_;
  double valid_fraction_ = 0;
  uint32_t next_id_;
};

}  // namespace rovi_floor
