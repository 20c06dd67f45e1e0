// rovi_floor::Outputs for rclpy, which takes far longer to convert a message than to carry its
// bytes.
#include <pybind11/functional.h>
#include <pybind11/pybind11.h>
#include <rmw/error_handling.h>
#include <rmw/rmw.h>

#include <rosidl_typesupport_cpp/message_type_support.hpp>

#include "rovi_floor/ros/outputs.hpp"

namespace py = pybind11;
using namespace rovi_floor;
using rosidl_typesupport_cpp::get_message_type_support_handle;

namespace {

void require(rmw_ret_t result, const char* what) {
  rmw_reset_error();  // It leaves one behind from trying C's type support first.
  if (result != RMW_RET_OK) throw std::runtime_error(what);
}

template <class Type>
py::bytes serialized(const Type& message) {
  static rmw_serialized_message_t buffer = {nullptr, 0, 0, rcutils_get_default_allocator()};
  require(rmw_serialize(&message, get_message_type_support_handle<Type>(), &buffer),
          "cannot serialize a message");
  return {reinterpret_cast<const char*>(buffer.buffer), buffer.buffer_length};
}

/// Valid until the next call, which reuses its memory.
template <class Type>
const Type& deserialized(std::string_view data) {
  static Type message;
  const rmw_serialized_message_t buffer = {
      reinterpret_cast<uint8_t*>(const_cast<char*>(data.data())), data.size(), data.size(), {}};
  require(rmw_deserialize(&buffer, get_message_type_support_handle<Type>(), &message),
          "a message from the camera is malformed");
  return message;
}

}  // namespace

PYBIND11_MODULE(floor_messages, m) {
  m.attr("IMAGE_TOPIC") = kImageTopic;
  m.attr("INFO_TOPIC") = kInfoTopic;
  m.attr("QUEUE_DEPTH") = kQueueDepth;
  m.def("topics", [] {
    const auto name_of = [](const auto& type) {
      return rosidl_generator_traits::name<std::decay_t<decltype(type)>>();
    };
    py::list rows;
    for (const auto& topic : Outputs::topics()) {
      rows.append(py::make_tuple(topic.name, std::visit(name_of, topic.type), topic.latched));
    }
    return rows;
  });
  py::class_<Outputs>(m, "Outputs")
      .def(py::init([](Supervisor& supervisor, std::string node_name, std::string_view image_topic,
                       py::function publish, std::function<bool(int)> has_subscribers) {
             const auto send = [publish, has_subscribers](int topic, const Message& message) {
               if (!Outputs::topics()[topic].latched && !has_subscribers(topic)) return;
               publish(topic, std::visit([](const auto& any) { return serialized(any); }, message));
             };
             return Outputs(supervisor, node_name, image_topic, {send, has_subscribers});
           }),
           py::keep_alive<1, 2>())
      .def("on_info",
           [](Outputs& outputs, std::string_view data) {
             outputs.on_info(deserialized<sensor_msgs::msg::CameraInfo>(data));
           })
      .def("on_image",
           [](Outputs& outputs, std::string_view data, int64_t clock_ns) {
             outputs.on_image(deserialized<sensor_msgs::msg::Image>(data), clock_ns);
           })
      .def("flush", &Outputs::flush);
}
