#pragma once

#include "rovi_floor/detection/floor_tracker.hpp"
#include "rovi_floor/detection/ground.hpp"
#include "rovi_floor/outlines/describer.hpp"

namespace rovi_floor {

namespace kernels {
struct Levelling;
}

/// Compares grids with a LUT. All memory is taken in the constructor and in `configure`.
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
  bool blind() const { return valid_fraction_ < parameters_.blind_fraction; }
  double valid_fraction() const { return valid_fraction_; }

  const Reference& reference() const { return reference_; }
  uint32_t next_id() const { return next_id_; }

 private:
  kernels::Levelling level(const DepthGrid& grid);
  void compare(const DepthGrid& grid);
  void segment();
  void paint_cells(const DepthGrid& grid);
  void describe();

  Lut stored_;
  Parameters parameters_;
  const kernels::CellLoops* loops_;
  Reference reference_;
  FloorTracker floor_tracker_;
  GroundFollower ground_;
  Segmenter obstacles_, drops_, voids_;
  Describer describer_;

  FloorTracker::Estimate estimate_;
  CellPlaces places_;
  Millimetres levelled_;  ///< The depths that a level floor would give at the reference's pose.
  Bytes bins_, cells_, mask_, obstacle_evidence_, drop_evidence_, void_evidence_;
  Scene scene_;
  double valid_fraction_ = 0;
  uint32_t next_id_;
};

}  // namespace rovi_floor
