#pragma once

#include "rovi_floor/calibration/lut.hpp"
#include "rovi_floor/node/host.hpp"

namespace rovi_floor {

/// A node's two files: the LUT, and beside it the camera model that was learnt since.
class LutStore {
 public:
  struct Loaded {
    std::optional<Lut> lut;
    std::string failure;  ///< Why there is none.
  };

  /// `lut_path` is the parameter's value. `host` must outlive the store.
  LutStore(const Host& host, const std::string& lut_path);

  /// Reads both files. A damaged LUT is renamed, so that no calibration overwrites it.
  Loaded load();

  /// Replaces the LUT, and deletes the camera model that went with the old one. With `back_up`, the
  /// old one is kept as `.previous`. Throws std::system_error.
  void save(const Lut& lut, bool back_up);

  /// Gives `lut` the stored camera model, if that is of the same grid and frame.
  void restore_camera_model(Lut& lut) const;

  /// `camera` has a model, a grid and a frame, but no tables.
  void save_camera_model(const Lut& camera) const;

  bool has_lut() const { return has_lut_; }  ///< One was loaded, or has been saved.
  const std::string& path() const { return path_; }

 private:
  void load_camera_model();

  const Host& host_;
  std::string path_;
  std::optional<Lut> camera_;
  bool has_lut_ = false;
};

}  // namespace rovi_floor
