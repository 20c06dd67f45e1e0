// The bindings. rovi_nav2/_core.pyi has their types.
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <stdexcept>

#include "rovi_nav2/floor_memory.hpp"

namespace py = pybind11;
using namespace py::literals;
using namespace rovi_nav2;

namespace {

template <class T>
using Array = py::array_t<T, py::array::c_style>;
using Pair = std::array<double, 2>;
using Rectangle = std::array<double, 4>;

template <class T>
std::vector<T> to_cells(const Array<T>& grid, const py::array& like) {
  if (grid.ndim() != 2 || grid.shape(0) != like.shape(0) || grid.shape(1) != like.shape(1)) {
    throw std::invalid_argument("cells, mask and depth must be images of one size");
  }
  return {grid.data(), grid.data() + grid.size()};
}

Polygon to_polygon(const Array<double>& vertices) {
  if (vertices.size() > 0 && (vertices.ndim() != 2 || vertices.shape(1) < 2)) {
    throw std::invalid_argument(
        "a void or an area must be an array with a row of x, y for each vertex");
  }
  Polygon polygon;
  for (int i = 0; vertices.size() > 0 && i < vertices.shape(0); ++i) {
    polygon.push_back({vertices.at(i, 0), vertices.at(i, 1)});
  }
  return polygon;
}

Observation to_observation(double stamp_s, std::array<double, 3> robot,
                           const Array<double>& T_base_optical, Rectangle camera,
                           const Array<uint8_t>& cells, const Array<uint8_t>& mask,
                           const Array<uint16_t>& depth_mm, const std::vector<Array<double>>& voids,
                           const std::vector<Array<double>>& too_near) {
  Observation o;
  o.stamp_s = stamp_s;
  o.robot = {robot[0], robot[1], robot[2]};
  if (T_base_optical.ndim() != 2 || T_base_optical.shape(0) != 4 || T_base_optical.shape(1) != 4) {
    throw std::invalid_argument("T_base_optical must be 4x4");
  }
  std::copy_n(T_base_optical.data(), o.T_base_optical.size(), o.T_base_optical.begin());
  o.camera = {camera[0], camera[1], camera[2], camera[3]};
  o.cells = to_cells(cells, cells);
  o.mask = to_cells(mask, cells);
  o.depth_mm = to_cells(depth_mm, cells);
  o.height = cells.shape(0);
  o.width = cells.shape(1);
  for (const auto& vertices : voids) o.voids.push_back(to_polygon(vertices));
  for (const auto& vertices : too_near) o.too_near.push_back(to_polygon(vertices));
  validate(o);
  return o;
}

CostGrid to_grid(Array<uint8_t>& costs, Pair origin, double resolution_m) {
  if (costs.ndim() != 2 || !std::isfinite(origin[0] + origin[1]) ||
      !(0.001 <= resolution_m && resolution_m <= 100)) {
    throw std::invalid_argument(
        "a costmap is 2D, with a finite origin and cells of 0.001 to 100 m");
  }
  return {costs.mutable_data(),
          static_cast<int>(costs.shape(1)),
          static_cast<int>(costs.shape(0)),
          {origin[0], origin[1]},
          resolution_m};
}

std::optional<Rectangle> to_rectangle(const Bounds& b) {
  if (b.empty()) return std::nullopt;
  return Rectangle{b.min.x, b.min.y, b.max.x, b.max.y};
}

Array<double> points_of(const FloorMemory& memory, std::optional<int> kind) {
  std::vector<double> xyz;
  for (const Mark& mark : memory.marks()) {
    if (kind && *kind != static_cast<int>(mark.kind)) continue;
    xyz.insert(xyz.end(), {mark.point.x, mark.point.y, mark.point.z});
  }
  return Array<double>({xyz.size() / 3, size_t{3}}, xyz.data());
}

}  // namespace

PYBIND11_MODULE(_core, module) {
  py::register_local_exception_translator([](std::exception_ptr thrown) {
    try {
      std::rethrow_exception(thrown);
    } catch (const std::invalid_argument& error) {
      const py::object type = py::module_::import("rovi_core.errors").attr("InputError");
      PyErr_SetString(type.ptr(), error.what());
    }
  });

  module.attr("FREE_COST") = kFreeCost;
  module.attr("LETHAL_COST") = kLethalCost;
  module.attr("UNKNOWN_COST") = kUnknownCost;
  module.attr("VOID") = static_cast<int>(MarkKind::kVoid);
  module.attr("OBSTACLE") = static_cast<int>(MarkKind::kObstacle);
  module.attr("DROP") = static_cast<int>(MarkKind::kDrop);

  module.def(
      "setting_table",
      [] {
        py::list rows;
        for (const SettingRule& rule : kSettingRules) {
          rows.append(py::make_tuple(rule.name, Settings{}.*rule.field, rule.min, rule.max,
                                     rule.description));
        }
        return rows;
      },
      "Each setting's name, default, least and greatest value, and description.");

  py::class_<Observation>(
      module, "Observation",
      "One frame of the floor node's output, taken at `stamp_s` seconds. `robot` is the\n"
      "base frame's x and y in metres and yaw in radians, in the memory's fixed frame.\n"
      "`T_base_optical` is the camera's 4x4 pose, with the floor at z = 0. `cells`,\n"
      "`mask` and `depth_mm` are the node's images, and `camera` is their fx, fy, cx\n"
      "and cy in cells. `voids` are polygons in the base frame, with a row of x, y in\n"
      "metres for each vertex. `too_near` are like polygons around what is within the\n"
      "camera's least range.")
      .def(py::init(&to_observation), "stamp_s"_a, "robot"_a, "T_base_optical"_a, "camera"_a,
           "cells"_a, "mask"_a, "depth_mm"_a, "voids"_a = py::list(), "too_near"_a = py::list());

  py::class_<FloorMemory>(
      module, "FloorMemory",
      "The obstacles, drops and voids that any number of cameras have seen, in one\n"
      "fixed frame such as odom. Keywords replace the defaults of `setting_table()`.")
      .def(py::init([](const py::kwargs& settings) {
        FloorMemory memory;
        for (const auto& [name, value] : settings) {
          memory.settings.set(py::str(name), py::float_(py::reinterpret_borrow<py::object>(value)));
        }
        return memory;
      }))
      .def("observe", &FloorMemory::observe, "observation"_a,
           "Marks what `observation` shows, and clears what it shows to be gone.")
      .def(
          "set_passable",
          [](FloorMemory& memory, const Array<double>& area, bool passable) {
            memory.set_passable(to_polygon(area), passable);
          },
          "area"_a, "passable"_a = true,
          "Declares `area` to be floor although it gives no depth, or takes that back if\n"
          "not `passable`. It has a row of x, y for each vertex, in metres in the fixed\n"
          "frame.")
      .def("forget", &FloorMemory::forget, "now_s"_a,
           "Drops the marks that are too old at `now_s`, on the clock of the stamps.")
      .def(
          "clear",
          [](FloorMemory& memory, std::optional<Rectangle> area, bool outside, bool keep_drops) {
            if (!area) return memory.clear({}, !outside, keep_drops);
            const auto [x0, y0, x1, y1] = *area;
            memory.clear({{x0, y0}, {x1, y1}}, outside, keep_drops);
          },
          "area"_a = py::none(), "outside"_a = false, "keep_drops"_a = false,
          "Removes the marks in `area`, or those `outside` it. It is the least x and y and\n"
          "the greatest x and y, in metres in the fixed frame, or None for everywhere. With\n"
          "`keep_drops`, drops and voids stay.")
      .def(
          "draw",
          [](FloorMemory& memory, Array<uint8_t> costs, Pair origin, double resolution_m) {
            return to_rectangle(memory.draw(to_grid(costs, origin, resolution_m)));
          },
          "costs"_a.noconvert(), "origin"_a, "resolution_m"_a,
          "Writes the marks' costs into `costs`, and makes cells that have lost theirs\n"
          "unknown. Give it the same uint8 array every time, filled with UNKNOWN_COST at\n"
          "first. Its columns step along x and its rows along y by `resolution_m` metres,\n"
          "from the corner at `origin` in the fixed frame. Returns the least and greatest x\n"
          "and y that changed, or None.")
      .def(
          "draw_free_floor",
          [](const FloorMemory& memory, const Observation& observation, Array<uint8_t> costs,
             Pair origin, double resolution_m) {
            const CostGrid grid = to_grid(costs, origin, resolution_m);
            return to_rectangle(draw_free_floor(observation, memory.settings.max_range_m, grid));
          },
          "observation"_a, "costs"_a.noconvert(), "origin"_a, "resolution_m"_a,
          "Makes unknown cells free where `observation` shows floor. `costs`, `origin`,\n"
          "`resolution_m` and the result are as for `draw`.")
      .def("points", &points_of, "kind"_a = py::none(),
           "A row of x, y and height in metres for each mark, in the fixed frame. `kind`\n"
           "selects OBSTACLE, DROP or VOID.");
  py::module_::import("rovi_core.exports").attr("refuse_pickling")(module);
}
