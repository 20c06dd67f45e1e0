#pragma once

#include "rovi_floor/detection/floor_tracker.hpp"
#include "rovi_floor/detection/ground.hpp"
#include "rovi_floor/detection/holes.hpp"
#include "rovi_floor/outlines/outline_builder.hpp"

namespace rovi_floor {

namespace kernels {
struct Cells;
}

/// Compares grids with a LUT, and learns its camera from them. All memory is taken in the
/// constructor and in `configure`.
class Detector {
 public:
  /// `camera` is in pixels. Obstacles are numbered from `first_id`.
  Detector(const Lut& lut, const std::optional<Intrinsics>& camera, const Parameters& parameters,
           uint32_t first_id = 1);

  /// Takes effect in the next frame; obstacles keep their ids.
  void configure(const std::optional<Intrinsics>& camera, const Parameters& parameters);

  /// Takes one of `instruction_sets()` in place of the fastest. The results are the same.
  void use_instruction_set(std::string_view name);

  /// Fills the results below. Throws BadInput if the grid is not the LUT's.
  void detect(const DepthGrid& grid, const std::optional<Prior>& prior = {});

  /// Learns the camera from every cell of a grid, and reports nothing.
  void learn_camera_model(const DepthGrid& grid, const std::optional<Prior>& prior = {});

  const Bytes& bins() const { return bins_; }
  const Bytes& cells() const { return cells_; }  ///< A CellKind for each.
  const Bytes& mask() const { return mask_; }    ///< Obstacles and voids.
  const Bytes& drop_mask() const { return drops_.mask(); }
  const Millimetres& depth() const { return places_.depth; }
  const Scene& scene() const { return scene_; }    ///< In the optical frame.
  Plane floor() const { return estimate_.floor; }  ///< With this frame's tilt.
  const std::optional<Plane>& measured_floor() const { return estimate_.measured; }
  float knock() const { return floor_tracker_.knock(); }
  /// Too little of the view, or of the floor in range, has depth: empty masks mean nothing.
  bool blind() const { return lacks_depth() && !came_close_; }
  /// It has as little depth, but saw the cause come: something is within the least range.
  bool too_close() const { return lacks_depth() && came_close_; }
  double valid_fraction() const { return valid_fraction_; }

  const Reference& reference() const { return reference_; }
  const CameraModel& model() const { return reference_.lut.model; }
  uint32_t next_id() const { return next_id_; }

 private:
  bool lacks_depth() const { return valid_fraction_ < parameters_.blind_fraction; }
  void judge_cells(const DepthGrid& grid, const std::optional<Prior>& prior);
  kernels::Cells tables_for(const DepthGrid& grid);
  void find_obstacles_and_drops();
  void find_voids();
  void describe();
  void watch_approach(const DepthGrid& grid);
  void learn_errors(int every);

  Lut stored_;
  Parameters parameters_;
  const kernels::CellLoops* loops_;
  Reference reference_;
  BlindnessLearner blindness_;
  FloorTracker floor_tracker_;
  GroundFollower ground_;
  HoleClassifier holes_;
  Segmenter obstacles_, drops_, voids_, too_near_;
  OutlineBuilder outline_builder_;

  FloorTracker::Estimate estimate_;
  CellPlaces places_;
  std::vector<float> height_, guide_range_;
  Bytes bins_, cells_, mask_, obstacle_evidence_, drop_evidence_, gaps_;
  Scene scene_;
  double valid_fraction_ = 0;
  bool came_close_ = false;
  uint32_t frames_ = 0, next_id_;
};

}  // namespace rovi_floor
