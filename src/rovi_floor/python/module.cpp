// The bindings. rovi_floor/_core.pyi has their types.
#include <pybind11/functional.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <system_error>

#include "conversions.hpp"
#include "rovi_floor/error.hpp"
#include "rovi_floor/node/supervisor.hpp"

using namespace rovi_floor;
using namespace rovi_floor::python;

namespace {

void bind_errors() {
  py::register_exception_translator([](std::exception_ptr thrown) {
    const auto raise = [](const char* name, const std::exception& error) {
      const std::string_view text = error.what();
      const auto message = py::reinterpret_steal<py::object>(
          PyUnicode_DecodeUTF8(text.data(), static_cast<py::ssize_t>(text.size()), "replace"));
      PyErr_SetObject(py::module_::import("rovi_core.errors").attr(name).ptr(), message.ptr());
    };
    try {
      std::rethrow_exception(thrown);
    } catch (const BadInput& error) {
      raise("InputError", error);
    } catch (const std::system_error& error) {
      raise("InputError", error);
    } catch (const Refused& error) {
      raise("NoAnswerError", error);
    }
  });
}

void bind_parameters(py::module_& m) {
  py::class_<Parameters>(
      m, "Parameters",
      "The floor node's parameters. Keywords replace the defaults, and are checked\n"
      "against `parameter_table()`. Read one as `parameters[name]`.")
      .def(py::init([](const py::kwargs& values) {
        Parameters parameters;
        for (const auto& [key, value] : values) {
          const auto name = key.cast<std::string>();
          py::detail::make_caster<ParameterValue> caster;
          parameters.get(name);  // A misspelt name is the likelier fault, so it is named first.
          // YAML reads a footprint without its quotes as a list.
          const bool is_polygon = name == "robot_footprint" && py::isinstance<py::list>(value);
          const auto given =
              is_polygon ? py::object(py::str(value)) : py::reinterpret_borrow<py::object>(value);
          if (!caster.load(given, false)) throw BadInput(name + " cannot take that kind of value");
          parameters.set(name, py::detail::cast_op<ParameterValue&>(caster));
        }
        parameters.check();
        return parameters;
      }))
      .def("__getitem__", &Parameters::get)
      .def("__reduce__", [](const Parameters& parameters) {
        py::dict values;
        for (const ParameterSpec& spec : parameter_table()) {
          values[spec.name] = parameters.get(spec.name);
        }
        const auto partial = py::module_::import("functools").attr("partial");
        return py::make_tuple(partial(py::type::of<Parameters>(), **values), py::tuple());
      });
  m.def("unknown_parameter", &unknown_parameter, "name"_a,
        "An error message for a `name` that is no parameter, with the nearest that is.");
  m.def(
      "parameter_table",
      [] {
        py::list rows;
        for (const ParameterSpec& spec : parameter_table()) {
          rows.append(py::dict("name"_a = spec.name, "default"_a = Parameters{}.get(spec.name),
                               "min"_a = spec.min, "max"_a = spec.max,
                               "description"_a = spec.description, "read_only"_a = spec.read_only));
        }
        return rows;
      },
      "Each parameter's name, default, bounds and description.");
}

void bind_grids(py::module_& m) {
  py::class_<HeldFrame>(
      m, "Frame",
      "A depth image in the contiguous buffer `data`, which is not copied. As in\n"
      "sensor_msgs/Image, `width` and `height` are pixels and `step` is the bytes of a\n"
      "row. `encoding` is 16UC1 or mono16 for millimetres, or 32FC1 for metres, and\n"
      "`big_endian` gives the byte order.")
      .def(py::init(&hold), "data"_a, "width"_a, "height"_a, "step"_a, "encoding"_a,
           "big_endian"_a = false);
  py::class_<DepthGrid>(m, "DepthGrid", "A frame that a `Reducer` has reduced to cells.")
      .def_property_readonly("depth", table_of(&DepthGrid::depth, &DepthGrid::shape),
                             "The lower median of each cell's valid pixels in mm; 0 with none.")
      .def_property_readonly("valid", table_of(&DepthGrid::valid, &DepthGrid::shape),
                             "The number of valid pixels in each cell.");
  py::class_<Reducer>(
      m, "Reducer",
      "Reduces frames to cells. `instruction_set` is one of `instruction_sets()`, or\n"
      "empty for the fastest. If `quick`, as in the node, it reads half the rows of\n"
      "cells of 8 pixels.")
      .def(py::init<std::string_view, bool>(), "instruction_set"_a = "", "quick"_a = false)
      .def(
          "reduce",
          [](Reducer& reducer, const HeldFrame& frame, int cell_size_px,
             double min_range_m) -> DepthGrid {
            // A copy, made under the GIL, so that threads may share a Reducer.
            return reducer.reduce(frame.view(), cell_size_px, min_range_m);
          },
          "frame"_a, "cell_size_px"_a, "min_range_m"_a = 0.0,
          "The grid of `frame`, in square cells of `cell_size_px` pixels; 0 chooses by the\n"
          "resolution. Pixels with less depth than `min_range_m` metres are invalid.");
  m.def("instruction_sets", &instruction_sets,
        "The vector instruction sets that this processor can run, the fastest first.");
}

void bind_calibration(py::module_& m) {
  py::class_<Lut>(
      m, "Lut",
      "A calibration: the empty floor's depth and two thresholds for each cell. `yaml`\n"
      "is the text of a floor_lut.yaml.")
      .def(py::init(&parse_lut), "yaml"_a)
      .def("__reduce__",
           [](const Lut& lut) {
             return py::make_tuple(py::type::of<Lut>(), py::make_tuple(to_yaml(lut)));
           })
      .def_readonly("cell_size_px", &Lut::cell_size_px, "The side of a cell.")
      .def_readonly("camera_frame_id", &Lut::camera_frame_id,
                    "The frame of the images that it was made from.")
      .def_property_readonly("floor_mm", table_of(&Lut::floor_mm, &Lut::grid),
                             "The floor's depth along the optical axis; 0 where it is unknown.")
      .def_property_readonly("t1_mm", table_of(&Lut::t1_mm, &Lut::grid),
                             "How much nearer than the floor a low obstacle is.")
      .def_property_readonly("t2_mm", table_of(&Lut::t2_mm, &Lut::grid),
                             "How much nearer than the floor a tall obstacle is.")
      .def_property_readonly(
          "made_with",
          [](const Lut& lut) {
            py::dict values("cell_size_px"_a = lut.cell_size_px);
            if (!lut.targets) return values;
            values["low_height_m"] = lut.targets->low_height_m;
            values["high_height_m"] = lut.targets->high_height_m;
            values["noise_sigmas"] = lut.targets->noise_sigmas;
            return values;
          },
          "The parameters that the file records.")
      .def(
          "save",
          [](Lut lut, const py::object& path, const std::optional<std::string>& frame_id) {
            lut.camera_frame_id = frame_id.value_or(lut.camera_frame_id);
            save_lut(lut, to_path(path));
          },
          "path"_a, "camera_frame_id"_a = py::none(),
          "Replaces the file at `path` atomically. `camera_frame_id`, if given, is written\n"
          "in place of the LUT's.");
  m.def(
      "load_lut", [](const py::object& path) { return load_lut(to_path(path)); }, "path"_a,
      "The calibration in the floor_lut.yaml at `path`.");
  py::class_<Samples>(m, "Samples",
                      "The grids of a calibration. At most 64 are kept, evenly spread.")
      .def(py::init())
      .def("add", &Samples::add, "grid"_a,
           "Adds `grid`, which must be of the size of those before it.");
  const auto bind_solver = [&](const char* name, auto solve, const char* doc) {
    m.def(
        name,
        [solve](const Samples& samples, const Pinhole& camera, const Parameters& parameters,
                const std::string& frame_id) {
          Calibration result = solve(samples, {frame_id, to_intrinsics(camera), {}}, parameters);
          std::string summary = summary_of(result);
          return py::make_tuple(std::move(result.lut), summary);
        },
        "samples"_a, "camera"_a, "parameters"_a, "frame_id"_a = "camera_depth_optical_frame", doc);
  };
  bind_solver("calibrate", &calibrate,
              "Learns the floor from `samples`, and returns the LUT and its evidence in words.\n"
              "`camera` is the image's fx, fy, cx and cy in pixels, or None for a 75 degree\n"
              "view. `parameters` give the mode and the heights, and `frame_id` is recorded in\n"
              "the LUT. Raises NoAnswerError if the view moved or has too little floor.");
  bind_solver("fit_plane", &fit_plane,
              "`calibrate` in plane mode, which accepts clutter and motion. It takes the same\n"
              "`samples`, `camera`, `parameters` and `frame_id`.");
}

void bind_detector(py::module_& m) {
  const auto image = [](const Bytes& (Detector::*cells)() const) {
    return [cells](const Detector& d) { return to_image((d.*cells)(), d.reference().lut.grid); };
  };
  py::class_<Detector>(
      m, "Detector",
      "Compares grids with `lut`, under `parameters`. `camera` is the image's fx, fy,\n"
      "cx and cy in pixels, or None for a 75 degree view. The properties are copies of\n"
      "the last frame's results, and the images have one pixel for each cell.")
      .def(py::init([](const Lut& lut, const Pinhole& camera, const Parameters& parameters) {
             return std::make_unique<Detector>(lut, to_intrinsics(camera), parameters);
           }),
           "lut"_a, "camera"_a, "parameters"_a)
      .def("use_instruction_set", &Detector::use_instruction_set, "name"_a,
           "Uses `name`, one of `instruction_sets()`. The results are the same.")
      .def(
          "detect", [](Detector& d, const DepthGrid& grid) { d.detect(grid); }, "grid"_a,
          "Takes the next frame's `grid`, which must be of the LUT's size.")
      .def_property_readonly("cells", image(&Detector::cells),
                             "0 unknown, 1 free, 2 obstacle, 3 drop.")
      .def_property_readonly(
          "depth", [](const Detector& d) { return to_image(d.depth(), d.reference().lut.grid); },
          "Each cell's depth in mm; 0 with none, or on the robot itself.")
      .def_property_readonly(
          "least_heights_m", [](const Detector& d) { return d.reference().least_heights(); },
          "The least height that shows at 1, 2 and 3 m; None where no floor is in view.")
      .def_property_readonly(
          "T_ground_camera",
          [](const Detector& d) { return to_matrix(ground_from_camera(d.floor())); },
          "The 4x4 pose of the optical frame in the frame of `scene_on_ground`.")
      .def(
          "json_on_ground", [](const Detector& d) { return to_json_members(on_ground(d)); },
          "`scene_on_ground` as the members of a JSON object.")
      .def_property_readonly(
          "counts",
          [](const Detector& d) {
            return std::pair(d.scene().obstacles.size(), d.scene().drops.size());
          },
          "The numbers of obstacles and of drops.")
      .def(
          "footprints_on_ground", [](const Detector& d) { return footprints_of(on_ground(d)); },
          "The footprints of `scene_on_ground` as arrays, and the voids beside the lane.")
      .def_property_readonly("bins", image(&Detector::bins),
                             "0 no depth or no floor known, 1 under t1, 2 under t2, 3 over.")
      .def_property_readonly("mask", image(&Detector::mask), "255 on obstacles and voids.")
      .def_property_readonly("drop_mask", image(&Detector::drop_mask), "255 on drops.")
      .def_property_readonly(
          "camera_model", [](const Detector& d) { return to_dict(d.reference()); },
          "What it has learnt of the camera so far.")
      .def_property_readonly("blind", &Detector::blind,
                             "Too little of the view has depth, so empty masks mean nothing.")
      .def_property_readonly(
          "floor", [](const Detector& d) { return to_tuple(d.floor()); },
          "The unit vector down, in the optical frame, over the camera's height in metres.")
      .def_property_readonly(
          "lut", [](const Detector& d) { return d.reference().lut; },
          "The LUT with the thresholds in force.")
      .def(
          "scene_on_ground", [](const Detector& d) { return to_dict(on_ground(d)); },
          "The outlines in metres, with the origin on the floor under the camera, x ahead\n"
          "and z up.");
}

using Pose = std::pair<std::array<double, 3>, std::array<double, 4>>;
using Lookup = std::function<std::optional<Pose>(const std::string&, const std::string&, int64_t)>;

std::unique_ptr<Supervisor> make_supervisor(const Parameters& parameters, Lookup lookup,
                                            std::function<void()> forget_transforms,
                                            std::function<void(int, const std::string&)> log) {
  Host host{[lookup](const std::string& target, const std::string& source, int64_t stamp_ns) {
              const auto pose = lookup(target, source, stamp_ns);
              return pose ? std::optional(Transform::from(pose->first, pose->second))
                          : std::nullopt;
            },
            std::move(forget_transforms),
            [log](Level level, const std::string& text) { log(static_cast<int>(level), text); }};
  return std::make_unique<Supervisor>(std::move(host), parameters);
}

void bind_supervisor(py::module_& m) {
  m.attr("TICK_PERIOD_S") = Supervisor::kTickPeriod_s;
  py::class_<Supervisor>(
      m, "Supervisor",
      "The floor node without its transport, under `parameters`. `lookup(target,\n"
      "source, stamp_ns)` returns T_target_source as a translation in metres and a\n"
      "quaternion x, y, z, w, or None; a stamp of 0 means the latest.\n"
      "`forget_transforms()` is called when time jumps back. `log(level, text)` gets a\n"
      "diagnostic level. Call `next_scene` and `poll` after each frame and every\n"
      "TICK_PERIOD_S.")
      .def(py::init(&make_supervisor), "parameters"_a, "lookup"_a, "forget_transforms"_a, "log"_a)
      .def("set_parameters", &Supervisor::set_parameters, "parameters"_a,
           "Uses `parameters` from the next frame on.")
      .def("pause", &Supervisor::pause, "paused"_a, "While `paused`, it takes no frames.")
      .def("recalibrate", &Supervisor::recalibrate,
           "Starts a calibration, and returns the service's reply.")
      .def("stop", &Supervisor::stop,
           "Ends a requested calibration, and returns the service's reply.")
      .def(
          "on_camera_info",
          [](Supervisor& s, uint32_t width, uint32_t height, std::array<double, 9> k,
             std::array<double, 12> p, std::array<uint32_t, 2> binning, std::array<uint32_t, 4> roi,
             std::string_view model, const std::vector<double>& d, std::string_view topic) {
            s.on_camera_info({width, height, k, p, binning, roi, Distortion::from(model, d),
                              rectified_by_name(topic)});
          },
          "width"_a, "height"_a, "k"_a, "p"_a, "binning"_a, "roi"_a, "distortion_model"_a = "",
          "d"_a = std::vector<double>(), "image_topic"_a = "",
          "Takes `width`, `height`, `k`, `p`, `distortion_model` and `d` as in\n"
          "sensor_msgs/CameraInfo. `binning` is x and y, and `roi` is x_offset, y_offset,\n"
          "width and height. The name of `image_topic` may tell whether the images are\n"
          "rectified.")
      .def(
          "on_frame",
          [](Supervisor& s, const HeldFrame& frame, const std::string& frame_id, int64_t stamp_ns,
             double clock_s, double steady_s) {
            return s.on_frame(frame.view(), frame_id, stamp_ns, clock_s, steady_s);
          },
          "frame"_a, "frame_id"_a, "stamp_ns"_a, "clock_s"_a, "steady_s"_a,
          py::return_value_policy::reference_internal,
          "Takes `frame` with its header's `frame_id` and `stamp_ns`. `clock_s` is the\n"
          "node's time and `steady_s` monotonic wall time. Returns the detector with the\n"
          "results, or None if there are none.")
      .def(
          "grid_lens",
          [](const Supervisor& s) {
            const auto lens = s.grid_lens();
            return lens ? Pinhole({lens->fx, lens->fy, lens->cx, lens->cy}) : Pinhole();
          },
          "fx, fy, cx and cy in cells, or None without camera_info.")
      .def(
          "next_scene",
          [](Supervisor& s, double steady_s) -> py::object {
            const Scene* scene = s.next_scene(steady_s);
            return scene ? py::object(to_dict(*scene)) : py::none();
          },
          "steady_s"_a,
          "The next frame's outlines in metres in the base frame, or None while they wait\n"
          "for TF. `steady_s` is monotonic wall time.")
      .def(
          "next_footprints",
          [](Supervisor& s, double steady_s) -> py::object {
            const Scene* scene = s.next_scene(steady_s);
            if (!scene) return py::none();
            return py::make_tuple(to_matrix(scene->T_base_camera), footprints_of(*scene));
          },
          "steady_s"_a,
          "In place of `next_scene`, with the same `steady_s`: T_base_camera and the\n"
          "footprints in the base frame.")
      .def(
          "poll",
          [](Supervisor& s, double steady_s) -> py::object {
            const auto status = s.poll(steady_s);
            if (!status) return py::none();
            return py::make_tuple(status->text, static_cast<int>(status->level),
                                  status->outlines_flow);
          },
          "steady_s"_a,
          "The state's text, its diagnostic level, and whether outlines flow; None if no\n"
          "status is due at the monotonic time `steady_s`.");
}

}  // namespace

PYBIND11_MODULE(_core, m) {
  m.doc() = "The C++ core. Bad input raises InputError, and a refused calibration NoAnswerError.";
  bind_errors();
  bind_parameters(m);
  bind_grids(m);
  bind_calibration(m);
  bind_detector(m);
  bind_supervisor(m);
  py::module_::import("rovi_core.exports").attr("refuse_pickling")(m);
}
