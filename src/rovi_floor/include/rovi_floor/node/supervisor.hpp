#pragma once

#include <map>
#include <tuple>

#include "rovi_floor/detector.hpp"
#include "rovi_floor/grid/camera_info.hpp"
#include "rovi_floor/node/calibration_runner.hpp"
#include "rovi_floor/node/input_watch.hpp"
#include "rovi_floor/node/mount.hpp"
#include "rovi_floor/node/scene_queue.hpp"

namespace rovi_floor {

/// The floor node without its transport. A host hands it messages and publishes what comes back.
///
/// `steady_s` is wall time, which goes on when a simulated clock stops. One thread at a time.
class Supervisor {
 public:
  /// How often a host must call `next_scene` and `poll`, besides after each frame.
  static constexpr double kTickPeriod_s = 0.05;

  struct Status {
    std::string text;  ///< The state, a space and the words.
    Level level;
    bool outlines_flow;  ///< If not, markers that are on show should be taken down.
    LeastHeights least_heights{};
    float least_range_m = 0;  ///< 0 if it is not known.
    const char* state = "";   ///< CALIBRATING, RUNNING, STALE, BLIND or PAUSED.
    const char* reason = "";  ///< A code for the gravest thing that is amiss.
    std::string words{};
    std::optional<double> progress{};  ///< Of a calibration, from 0 to 1.
  };

  Supervisor(Host host, const Parameters& parameters);
  Supervisor(const Supervisor&) = delete;
  Supervisor& operator=(const Supervisor&) = delete;

  const Parameters& parameters() const { return parameters_; }
  void set_parameters(const Parameters& parameters);

  void on_camera_info(const CameraInfo& info) { info_ = info; }

  /// The frame's results, or null while it has no floor to go by and for a frame that is refused.
  const Detector* on_frame(const Frame& frame, const std::string& frame_id, int64_t stamp_ns,
                           double clock_s, double steady_s);

  /// The pinhole of the grid, once camera_info is known.
  std::optional<Intrinsics> grid_lens() const;

  /// The next frame's outlines in the base frame, or null. Call until it is null.
  const Scene* next_scene(double steady_s);

  /// From the next frame on, whether `occupancy` is wanted.
  void want_occupancy(bool wanted) { wants_occupancy_ = wanted; }

  /// The last scene from above, or null if that was not wanted when its frame came.
  const Occupancy* occupancy() const { return has_occupancy_ ? &occupancy_ : nullptr; }

  /// The status, when it has changed or is due again.
  std::optional<Status> poll(double steady_s);

  /// Starts a full calibration, and returns the reply.
  std::string recalibrate();

  /// Ends a calibration that was requested, if there is a LUT to go back to.
  std::string stop();

  /// While paused it takes no frames, and says PAUSED.
  void pause(bool paused);

 private:
  enum class State { kCalibrating, kRunning, kStale, kBlind, kPaused };

  void reject(const std::string& cause, double steady_s);
  const DepthGrid& reduce(const Frame& frame, int64_t stamp_ns);
  void follow_format(const Frame& frame, const DepthGrid& grid, std::string_view frame_id);
  void follow_camera_info(Shape image);
  void detect(const DepthGrid& grid, int64_t stamp_ns, double steady_s);
  void watch_mount(const Transform& T_base_camera);
  bool mount_is_off() const;
  bool is_answering() const;
  void follow_stamp(int64_t stamp_ns);
  State state_at(double steady_s) const;
  static const char* name_of(State state);
  const char* reason_for(State state, bool suppressed) const;
  std::string describe(State state, double steady_s) const;
  const char* suppression() const;
  bool base_frame_is_disconnected() const;

  bool paused_ = false;
  Host host_;
  Parameters parameters_;
  Reducer reducer_{{}, /*quick=*/true};
  CalibrationRunner calibration_;
  std::optional<Detector> detector_;
  int detector_revision_ = 0;
  SceneQueue scenes_;
  MountFollower mount_;
  float mount_error_ = 0;  ///< Radians between TF's floor and the measured one, smoothed.
  Occupancy occupancy_;
  bool wants_occupancy_ = false, has_occupancy_ = false;

  std::optional<CameraInfo> info_;
  std::optional<Intrinsics> camera_;
  Distortion distortion_;
  std::optional<Rectifier> rectifier_;
  Shape lens_image_;  ///< The size that those three are for.
  const char* camera_fault_ = "no camera_info yet";
  Shape image_;
  int cell_size_px_ = 0;
  std::string frame_id_;
  int64_t last_stamp_ns_ = 0;
  InputWatch watch_;
  bool frozen_ = false;  ///< The last frame.
  std::optional<double> last_frame_s_;
  double period_s_ = 0, valid_fraction_ = 1;
  std::string rejection_;
  std::map<std::string, Throttle> errors_;

  std::optional<std::tuple<State, const char*, int, bool>> announced_;
  std::string announced_trouble_;
  double announced_s_ = 0, save_model_at_s_ = 0;
  Throttle state_log_{1.0};
};

}  // namespace rovi_floor
