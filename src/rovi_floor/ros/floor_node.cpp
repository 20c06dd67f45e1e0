#include <tf2_ros/buffer.h>
#include <tf2_ros/transform_listener.h>

#include <chrono>
#include <rclcpp/rclcpp.hpp>
#include <rclcpp_components/register_node_macro.hpp>
#include <std_srvs/srv/trigger.hpp>
#include <utility>

#include "rovi_floor/error.hpp"
#include "rovi_floor/ros/outputs.hpp"

namespace rovi_floor {
namespace {

using sensor_msgs::msg::Image;
using std_srvs::srv::Trigger;
using InfoMessage = sensor_msgs::msg::CameraInfo;

/// `parameters` with the changes that are the core's. Throws BadInput.
Parameters changed(Parameters parameters, const std::vector<rclcpp::Parameter>& changes) {
  for (const ParameterSpec& spec : parameter_table()) {
    for (const rclcpp::Parameter& change : changes) {
      if (change.get_name() != spec.name) continue;
      const auto type = change.get_type();
      if (type == rclcpp::PARAMETER_BOOL) {
        parameters.set(spec.name, change.as_bool());
      } else if (type == rclcpp::PARAMETER_INTEGER) {
        parameters.set(spec.name, change.as_int());
      } else if (type == rclcpp::PARAMETER_DOUBLE) {
        parameters.set(spec.name, change.as_double());
      } else if (type == rclcpp::PARAMETER_STRING) {
        parameters.set(spec.name, change.as_string());
      } else {
        throw BadInput(change.get_name() + " cannot take that kind of value");
      }
    }
  }
  parameters.check();
  return parameters;
}

}  // namespace

/// Carries a Supervisor on ROS. All its callbacks share the default, mutually exclusive group.
class FloorNode : public rclcpp::Node {
 public:
  explicit FloorNode(const rclcpp::NodeOptions& options)
      : Node("floor", options),
        supervisor_(make_host(), declare_parameters_from_table()),
        outputs_(supervisor_, get_fully_qualified_name() + 1,
                 get_node_topics_interface()->resolve_topic_name(kImageTopic), advertise()) {
    validator_ = add_on_set_parameters_callback([this](const auto& changes) {
      rcl_interfaces::msg::SetParametersResult result;
      try {
        changed(supervisor_.parameters(), changes);
        result.successful = true;
      } catch (const BadInput& error) {
        result.reason = error.what();
      }
      return result;
    });
    applier_ = add_post_set_parameters_callback([this](const auto& changes) {
      supervisor_.set_parameters(changed(supervisor_.parameters(), changes));
    });
    recalibrate_ = create_service<Trigger>(
        "floor/recalibrate",
        [this](Trigger::Request::SharedPtr, Trigger::Response::SharedPtr reply) {
          reply->success = true;
          reply->message = supervisor_.recalibrate();
          outputs_.flush(now().nanoseconds());
        });
    listen<Image>(image_in_, kImageTopic,
                  [this](const Image& image) { outputs_.on_image(image, now().nanoseconds()); });
    listen<InfoMessage>(info_in_, kInfoTopic, [this](const InfoMessage& info) { on_info(info); });
    timer_ = create_wall_timer(std::chrono::duration<double>(Supervisor::kTickPeriod_s), [this] {
      follow_publishers();
      outputs_.flush(now().nanoseconds());
    });
  }

 private:
  Parameters declare_parameters_from_table() {
    std::vector<rclcpp::Parameter> given;
    for (const ParameterSpec& spec : parameter_table()) {
      rcl_interfaces::msg::ParameterDescriptor descriptor;
      descriptor.description = spec.description;
      descriptor.read_only = spec.read_only;
      descriptor.dynamic_typing = true;  // The core checks the type, and takes 3 for 3.0.
      if (spec.max > 0) descriptor.additional_constraints = format("%g to %g", spec.min, spec.max);
      const auto initial = std::visit([](const auto& v) { return rclcpp::ParameterValue(v); },
                                      Parameters{}.get(spec.name));
      given.emplace_back(spec.name, declare_parameter(spec.name, initial, descriptor));
    }
    for (const auto& [name, value] : get_node_parameters_interface()->get_parameter_overrides()) {
      if (has_parameter(name) || name.find('.') != name.npos) continue;
      RCLCPP_WARN(get_logger(), "%s", unknown_parameter(name).c_str());
    }
    return changed({}, given);
  }

  Host make_host() {
    const auto lookup = [this](const std::string& target, const std::string& source,
                               int64_t stamp_ns) -> std::optional<Transform> {
      try {
        const tf2::TimePoint stamp{std::chrono::nanoseconds(stamp_ns)};
        const auto found = tf_.lookupTransform(target, source, stamp).transform;
        const auto& t = found.translation;
        const auto& q = found.rotation;
        return Transform::from({t.x, t.y, t.z}, {q.x, q.y, q.z, q.w});
      } catch (const tf2::TransformException&) {
        return std::nullopt;
      }
    };
    const auto log = [this](Level level, const std::string& text) {
      if (level == Level::kOk) RCLCPP_INFO(get_logger(), "%s", text.c_str());
      if (level == Level::kWarn) RCLCPP_WARN(get_logger(), "%s", text.c_str());
      if (level == Level::kError) RCLCPP_ERROR(get_logger(), "%s", text.c_str());
    };
    return {lookup, [this] { tf_.clear(); }, log};
  }

  Outputs::Transport advertise() {
    std::vector<rclcpp::PublisherBase::SharedPtr> publishers;
    for (const Outputs::Advertisement& topic : Outputs::topics()) {
      const rclcpp::QoS qos =
          topic.latched ? rclcpp::QoS(1).transient_local() : rclcpp::QoS(kQueueDepth);
      const auto create = [&](const auto& type) {
        publishers.push_back(create_publisher<std::decay_t<decltype(type)>>(topic.name, qos));
      };
      std::visit(create, topic.type);
    }
    const auto publish = [publishers](Outputs::Topic topic, const Message& any) {
      const auto send = [&](const auto& message) {
        using Publisher = rclcpp::Publisher<std::decay_t<decltype(message)>>;
        static_cast<Publisher&>(*publishers[topic]).publish(message);
      };
      std::visit(send, any);
    };
    return {publish,
            [publishers](auto topic) { return publishers[topic]->get_subscription_count() > 0; }};
  }

  /// Reliable until a publisher offers less: best effort loses a whole image to one lost fragment.
  template <class Message>
  void listen(rclcpp::SubscriptionBase::SharedPtr& subscription, const char* topic,
              std::function<void(const Message&)> callback) {
    rclcpp::SubscriptionOptions options;
    options.event_callbacks.incompatible_qos_callback = [=, &subscription](const auto&) {
      deferred_.push_back([=, &subscription] {
        subscription = create_subscription<Message>(topic, rclcpp::SensorDataQoS(), callback);
      });
    };
    subscription = create_subscription<Message>(topic, rclcpp::QoS(kQueueDepth), callback, options);
  }

  void follow_publishers() {
    for (const auto& resubscribe : std::exchange(deferred_, {})) resubscribe();
    if (has_info_ || latched_info_in_) return;
    for (const auto& publisher : get_publishers_info_by_topic(info_in_->get_topic_name())) {
      if (publisher.qos_profile().durability() == rclcpp::DurabilityPolicy::TransientLocal) {
        latched_info_in_ =
            create_subscription<InfoMessage>(kInfoTopic, rclcpp::QoS(1).transient_local(),
                                             [this](const InfoMessage& info) { on_info(info); });
      }
    }
  }

  void on_info(const InfoMessage& info) {
    has_info_ = true;
    outputs_.on_info(info);
  }

  // A BufferCore never waits, so the listener needs no thread of its own.
  tf2::BufferCore tf_;
  tf2_ros::TransformListener listener_{tf_, this, false};
  Supervisor supervisor_;
  Outputs outputs_;
  std::vector<std::function<void()>> deferred_;  ///< A subscription cannot replace itself.
  bool has_info_ = false;

  rclcpp::SubscriptionBase::SharedPtr image_in_, info_in_, latched_info_in_;
  rclcpp::Service<Trigger>::SharedPtr recalibrate_;
  rclcpp::TimerBase::SharedPtr timer_;
  OnSetParametersCallbackHandle::SharedPtr validator_;
  PostSetParametersCallbackHandle::SharedPtr applier_;
};

}  // namespace rovi_floor

RCLCPP_COMPONENTS_REGISTER_NODE(rovi_floor::FloorNode)
