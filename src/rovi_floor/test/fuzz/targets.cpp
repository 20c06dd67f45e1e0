#include "targets.hpp"

#include <algorithm>
#include <stdexcept>

#include "rovi_floor/calibration/calibration.hpp"
#include "rovi_floor/detector.hpp"
#include "rovi_floor/error.hpp"
#include "rovi_floor/outlines/occupancy.hpp"

using namespace rovi_floor;

namespace {

void require(bool holds, const char* what) {
  if (!holds) throw std::logic_error(what);
}

/// Runs the grid and its mirror image, and checks that the outlines are usable.
void detect(const Lut& lut, DepthGrid grid, const Parameters& parameters) {
  const int size = lut.cell_size_px;
  Detector detector(lut, Intrinsics::nominal(lut.grid.w * size, lut.grid.h * size), parameters);
  for (int frame = 0; frame < 3; ++frame) {
    detector.detect(grid);
    Scene scene = detector.scene();
    scene.move_to(ground_from_camera(detector.floor()));
    for (const Vec3 vertex : scene.vertices) require(std::isfinite(norm(vertex)), "a wild vertex");
    if (frame == 0)
      Occupancy().draw(
          scene, {lut.grid, detector.reference().lens, detector.cells(), detector.depth()}, 1);
    std::reverse(grid.depth.begin(), grid.depth.end());
    std::reverse(grid.valid.begin(), grid.valid.end());
  }
}

}  // namespace

void fuzz_frame(const uint8_t* data, size_t size) {
  constexpr size_t kHeader = 12;
  if (size < kHeader) return;
  constexpr const char* kEncodings[] = {"16UC1", "mono16", "32FC1", "rgb8"};
  // The top values of each field stand for the greatest that a message can hold.
  const auto field = [&](int at) {
    const uint32_t value = data[at] | data[at + 1] << 8;
    return value < 0xf000 ? value : (value - 0xf000) << 20 | 0xfffff;
  };
  const Frame frame{data + kHeader, size - kHeader,          field(0),         field(2),
                    field(4),       kEncodings[data[6] & 3], (data[6] & 4) > 0};
  Parameters parameters;
  parameters.cell_size_px = data[7] & 128 ? 8 : 1 + data[7] % 64;
  parameters.max_tilt_deg = data[8] % 16;
  parameters.close_iters = data[9] & 3;
  parameters.open_iters = data[9] >> 2 & 1;
  parameters.min_component_area = data[10] & 7;
  parameters.calibration_mode = data[11] & 1 ? "plane" : "empty";
  parameters.max_pitch_deg = 180;
  parameters.max_slope_deg = data[8] / 16 * 2;
  parameters.min_void_area_m2 = 0.001;
  if (data[10] & 8) parameters.robot_footprint = "[[0.5, 0.3], [0.5, -0.3], [-0.2, 0]]";
  try {
    Reducer reducer;
    const DepthGrid& grid = reducer.reduce(frame, parameters.cell_size_px);
    for (const auto& name : instruction_sets()) {
      require(Reducer(name).reduce(frame, parameters.cell_size_px).depth == grid.depth,
              "the instruction sets disagree");
    }
    if (data[11] & 0xf0) return;  // Most runs stop at the decoder, which is far quicker.
    Samples samples;
    samples.add(grid);
    const Lut lut = calibrate(samples, {}, parameters).lut;
    try {
      parse_lut(to_yaml(lut));
    } catch (const BadInput&) {
      require(false, "a calibration cannot be read back");
    }
    detect(lut, grid, parameters);
  } catch (const BadInput&) {
  } catch (const Refused&) {
  }
}

void fuzz_lut(const uint8_t* data, size_t size) {
  Lut lut;
  try {
    lut = parse_lut({reinterpret_cast<const char*>(data), size});
  } catch (const BadInput&) {
    return;
  }
  const Lut again = parse_lut(to_yaml(lut));
  require(again.floor_mm == lut.floor_mm && again.t1_mm == lut.t1_mm && again.t2_mm == lut.t2_mm,
          "the tables changed on the way through a file");
  Parameters parameters;
  parameters.max_tilt_deg = 3;
  parameters.min_component_area = parameters.min_drop_area = 1;
  const auto pixels = static_cast<uint16_t>(lut.cell_size_px * lut.cell_size_px);
  detect(lut, {lut.grid, lut.cell_size_px, lut.floor_mm, std::vector(lut.grid.cells(), pixels)},
         parameters);
}
