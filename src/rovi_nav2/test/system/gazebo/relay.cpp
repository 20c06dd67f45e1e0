// Gazebo's transport on standard input and output, for a test that has no ros_gz_bridge.
// Arguments: the topic for velocities, then those to hear. Out: "TOPIC JSON" for each message.
// In: "SPEED TURN STEPS", which commands the robot and steps the paused world.
#include <google/protobuf/util/json_util.h>
#include <gz/msgs/boolean.pb.h>
#include <gz/msgs/twist.pb.h>
#include <gz/msgs/world_control.pb.h>

#include <gz/transport/Node.hh>
#include <iostream>
#include <mutex>

namespace {

void print(const google::protobuf::Message& message, const gz::transport::MessageInfo& info) {
  static std::mutex mutex;
  std::string json;
  if (!google::protobuf::util::MessageToJsonString(message, &json).ok()) return;
  std::lock_guard lock(mutex);
  std::cout << info.Topic() << ' ' << json << std::endl;
}

}  // namespace

int main(int argc, char** argv) {
  gz::transport::Node node;
  auto velocities = node.Advertise<gz::msgs::Twist>(argv[1]);
  for (int i = 2; i < argc; ++i) node.Subscribe(argv[i], print);
  std::cin.tie(nullptr);
  for (double speed, turn, steps; std::cin >> speed >> turn >> steps;) {
    gz::msgs::Twist twist;
    twist.mutable_linear()->set_x(speed);
    twist.mutable_angular()->set_z(turn);
    velocities.Publish(twist);
    gz::msgs::WorldControl control;
    control.set_pause(true);
    control.set_multi_step(steps);
    gz::msgs::Boolean reply;
    bool done = false;
    if (!node.Request("/world/floor/control", control, 120000, reply, done)) return 1;
  }
}
