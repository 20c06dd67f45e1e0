#pragma once

#include <optional>
#include <string_view>
#include <vector>

#include "rovi_floor/geometry.hpp"
#include "rovi_floor/grid/grid.hpp"

namespace rovi_floor {

/// How a lens bends rays, in OpenCV's terms.
struct Distortion {
  enum class Model { kNone, kRational, kFisheye, kUnknown };

  /// From the `distortion_model` and `d` of a sensor_msgs/CameraInfo.
  static Distortion from(std::string_view name, const std::vector<double>& d);

  /// Where the lens puts the ray (x, y, 1).
  std::array<double, 2> bend(double x, double y) const;
  bool operator==(const Distortion& o) const { return model == o.model && k == o.k; }

  Model model = Model::kNone;
  std::array<double, 8> k{};
};

/// Whether a topic's name says that its images are rectified, that they are raw, or neither.
std::optional<bool> rectified_by_name(std::string_view topic);

/// The fields of a sensor_msgs/CameraInfo that matter.
struct CameraInfo {
  uint32_t width = 0, height = 0;
  std::array<double, 9> k{};
  std::array<double, 12> p{};
  std::array<uint32_t, 2> binning{};  ///< x, y
  std::array<uint32_t, 4> roi{};      ///< x_offset, y_offset, width, height
  Distortion distortion{};
  std::optional<bool> rectified{};  ///< If that is not known, P counts where it differs from K.

  struct Lens {
    Intrinsics pinhole;
    Distortion distortion;
    const char* fault;  ///< Why the message cannot describe the image, or null if it can.
  };

  /// For an image of this size, after the ROI, the binning and any scaling.
  Lens lens(Shape image) const;
};

/// Resamples the frames of a distorting lens to its own pinhole.
class Rectifier {
 public:
  Rectifier(Shape image, const Intrinsics& pinhole, const Distortion& distortion);

  /// `frame` has passed `check_frame`, and has the constructor's size. Valid until the next call.
  Frame rectify(const Frame& frame);

 private:
  struct Source {
    uint32_t column, row;  ///< The column is kOutside for a ray that misses the image.
  };
  static constexpr uint32_t kOutside = UINT32_MAX;

  std::vector<Source> sources_;
  Bytes pixels_;
};

}  // namespace rovi_floor
