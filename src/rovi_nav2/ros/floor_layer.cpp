// The costmap layer: Nav2's calls, passed on to a FloorMemory.
#include <tf2/LinearMath/Transform.h>

#include <memory>
#include <nav2_costmap_2d/costmap_layer.hpp>
#include <pluginlib/class_list_macros.hpp>
#include <rovi_msgs/srv/set_passable.hpp>
#include <stdexcept>

#include "floor_source.hpp"
#include "rovi_nav2/floor_memory.hpp"

namespace rovi_nav2 {

static_assert(kFreeCost == nav2_costmap_2d::FREE_SPACE &&
              kLethalCost == nav2_costmap_2d::LETHAL_OBSTACLE &&
              kUnknownCost == nav2_costmap_2d::NO_INFORMATION);

/// Everything in it is guarded by the mutex of its own grid.
class FloorLayer : public nav2_costmap_2d::CostmapLayer {
 public:
  void onInitialize() override {
    default_value_ = kUnknownCost;
    matchSize();
    declare_parameters();
    set_passable_ = node_.lock()->create_service<SetPassable>(
        name_ + "/set_passable",
        [this](SetPassable::Request::ConstSharedPtr request,
               SetPassable::Response::SharedPtr reply) { set_passable(*request, *reply); },
        rclcpp::ServicesQoS(), callback_group_);
  }

  void activate() override {
    std::lock_guard lock(*getMutex());
    const auto node = node_.lock();
    sources_.clear();
    for (const std::string& prefix : prefixes_) {
      sources_.push_back(std::make_shared<FloorSource>(
          prefix, layered_costmap_->getGlobalFrameID(), *tf_, *getMutex(),
          [this](const Observation& frame) { observe(frame); }));
      sources_.back()->subscribe(*node, callback_group_);
    }
  }

  void deactivate() override {
    std::lock_guard lock(*getMutex());
    sources_.clear();
    current_ = !enabled_;
  }

  bool isClearable() override { return true; }

  void reset() override {
    std::lock_guard lock(*getMutex());
    memory_.clear({}, true, options_.keep_drops_when_cleared);
    resetMaps();
    redraw_all_ = true;
    current_ = !enabled_;
  }

  void clearArea(int start_x, int start_y, int end_x, int end_y, bool invert) override {
    std::lock_guard lock(*getMutex());
    CostmapLayer::clearArea(start_x, start_y, end_x, end_y, invert);
    // Nav2 counts the cells strictly between start and end.
    memory_.clear({corner(start_x + 1, start_y + 1), corner(end_x, end_y)}, invert,
                  options_.keep_drops_when_cleared);
  }

  void updateBounds(double robot_x, double robot_y, double, double* min_x, double* min_y,
                    double* max_x, double* max_y) override {
    std::lock_guard lock(*getMutex());
    if (layered_costmap_->isRolling()) {
      updateOrigin(robot_x - getSizeInMetersX() / 2, robot_y - getSizeInMetersY() / 2);
    }
    useExtraBounds(min_x, min_y, max_x, max_y);
    if (std::exchange(redraw_all_, false)) note({corner(0, 0), corner(size_x_, size_y_)});
    for (const auto& source : sources_) source->catch_up();
    memory_.forget(clock_->now().seconds());
    note(memory_.draw(grid()));
    if (const Bounds changed = std::exchange(changed_, {}); !changed.empty()) {
      touch(changed.min.x, changed.min.y, min_x, min_y, max_x, max_y);
      touch(changed.max.x, changed.max.y, min_x, min_y, max_x, max_y);
    }
    // Newer Nav2 asks a disabled layer too, and would stop the robot for it.
    current_ = !enabled_ || sources_can_see();
  }

  void updateCosts(nav2_costmap_2d::Costmap2D& master, int min_i, int min_j, int max_i,
                   int max_j) override {
    std::lock_guard lock(*getMutex());
    updateWithMax(master, min_i, min_j, max_i, max_j);
  }

 private:
  using SetPassable = rovi_msgs::srv::SetPassable;

  struct Options {
    bool enabled = true, keep_drops_when_cleared = false;
    Settings memory;
  };

  /// A costmap's node lives in a namespace named after it, under the robot's.
  static std::string resolve(const std::string& name, const rclcpp_lifecycle::LifecycleNode& node) {
    if (name.rfind('/', 0) == 0) return name;
    std::string robot = node.get_namespace();
    const size_t last = robot.rfind('/');
    if (robot == "/" || robot.substr(last + 1) == node.get_name()) robot.erase(last);
    return robot + "/" + name;
  }

  void declare_parameters() {
    const auto node = node_.lock();
    const auto declare = [&](const std::string& name, auto value, const char* description) {
      rcl_interfaces::msg::ParameterDescriptor descriptor;
      descriptor.description = description;
      descriptor.read_only = name == "sources";
      // So that 60 will do where 60.0 is meant.
      descriptor.dynamic_typing = std::is_same_v<decltype(value), double>;
      // They outlive a clean-up of the costmap.
      if (!node->has_parameter(getFullName(name))) {
        node->declare_parameter(getFullName(name), rclcpp::ParameterValue(value), descriptor);
      }
      return node->get_parameter(getFullName(name));
    };
    const auto sources = declare("sources", std::vector<std::string>{"floor"},
                                 "The prefix of each floor node's topics.");
    if (sources.as_string_array().empty()) throw std::invalid_argument("sources is empty");
    for (const auto& name : sources.as_string_array()) {
      // Throws for a bad name now, when Nav2 can still refuse to configure.
      prefixes_.push_back(
          rclcpp::expand_topic_or_service_name(resolve(name, *node), node->get_name(), "/"));
    }
    std::vector<rclcpp::Parameter> live{
        declare("enabled", options_.enabled, "Whether the layer counts."),
        declare("keep_drops_when_cleared", options_.keep_drops_when_cleared,
                "Whether drops and voids outlast Nav2's clearing services.")};
    for (const SettingRule& rule : kSettingRules) {
      live.push_back(declare(rule.name, options_.memory.*rule.field, rule.description));
    }
    apply(live);
    on_check_ =
        node->add_on_set_parameters_callback([this](const auto& all) { return check(all); });
    on_set_ = node->add_post_set_parameters_callback([this](const auto& all) { apply(all); });
  }

  Options changed_by(const std::vector<rclcpp::Parameter>& parameters) {
    Options options = options_;
    for (const auto& each : parameters) {
      if (each.get_name() == getFullName("enabled")) options.enabled = each.as_bool();
      if (each.get_name() == getFullName("keep_drops_when_cleared")) {
        options.keep_drops_when_cleared = each.as_bool();
      }
      for (const SettingRule& rule : kSettingRules) {
        if (each.get_name() != getFullName(rule.name)) continue;
        const bool whole = each.get_type() == rclcpp::PARAMETER_INTEGER;
        options.memory.set(rule.name, whole ? each.as_int() : each.as_double());
      }
    }
    return options;
  }

  rcl_interfaces::msg::SetParametersResult check(const std::vector<rclcpp::Parameter>& parameters) {
    std::lock_guard lock(*getMutex());
    rcl_interfaces::msg::SetParametersResult result;
    try {
      changed_by(parameters);
      result.successful = true;
    } catch (const std::exception& error) {
      result.reason = error.what();
    }
    return result;
  }

  void apply(const std::vector<rclcpp::Parameter>& parameters) {
    std::lock_guard lock(*getMutex());
    options_ = changed_by(parameters);
    memory_.settings = options_.memory;
    if (std::exchange(enabled_, options_.enabled) != options_.enabled) {
      redraw_all_ = true;
      current_ = !enabled_;
    }
  }

  void set_passable(const SetPassable::Request& request, SetPassable::Response& reply) {
    std::lock_guard lock(*getMutex());
    try {
      const std::string fixed = layered_costmap_->getGlobalFrameID(),
                        &area_frame = request.area.header.frame_id;
      tf2::Transform T_fixed_area = tf2::Transform::getIdentity();
      if (!area_frame.empty() && area_frame != fixed) {
        const auto [t, q] = tf_->lookupTransform(fixed, area_frame, tf2::TimePointZero).transform;
        T_fixed_area = tf2::Transform({q.x, q.y, q.z, q.w}, {t.x, t.y, t.z});
      }
      Polygon area;
      for (const auto& corner : request.area.polygon.points) {
        const tf2::Vector3 place = T_fixed_area * tf2::Vector3(corner.x, corner.y, corner.z);
        area.push_back({place.x(), place.y()});
      }
      memory_.set_passable(area, request.passable);
      reply.success = true;
      reply.message = request.passable ? "voids no longer count there" : "voids count there again";
    } catch (const std::exception& error) {
      reply.message = error.what();
    }
  }

  /// Runs between updates too, so that nothing slips under the view.
  void observe(const Observation& frame) {
    memory_.observe(frame);
    note(draw_free_floor(frame, memory_.settings.max_range_m, grid()));
  }

  bool sources_can_see() {
    bool all = !sources_.empty();
    for (const auto& source : sources_) {
      const auto fault = source->fault(clock_->now().seconds(), memory_.settings.stale_after_s);
      if (!fault) continue;
      all = false;
      RCLCPP_WARN_THROTTLE(logger_, steady_clock_, 5000, "%s is not current: %s", name_.c_str(),
                           fault->c_str());
    }
    return all;
  }

  void note(const Bounds& bounds) {
    if (bounds.empty()) return;
    changed_.add(bounds.min);
    changed_.add(bounds.max);
  }

  Point2 corner(int i, int j) const {
    return {origin_x_ + i * resolution_, origin_y_ + j * resolution_};
  }

  CostGrid grid() {
    return {costmap_, static_cast<int>(size_x_), static_cast<int>(size_y_), corner(0, 0),
            resolution_};
  }

  std::vector<std::string> prefixes_;
  Options options_;
  FloorMemory memory_;
  /// What the master grid has not been told of yet.
  Bounds changed_;
  bool redraw_all_ = false;
  rclcpp::Clock steady_clock_{RCL_STEADY_TIME};
  std::vector<std::shared_ptr<FloorSource>> sources_;
  rclcpp::Service<SetPassable>::SharedPtr set_passable_;
  rclcpp::node_interfaces::OnSetParametersCallbackHandle::SharedPtr on_check_;
  rclcpp::node_interfaces::PostSetParametersCallbackHandle::SharedPtr on_set_;
};

}  // namespace rovi_nav2

PLUGINLIB_EXPORT_CLASS(rovi_nav2::FloorLayer, nav2_costmap_2d::Layer)
