// Steps a Gazebo world in lock-step with the process that started it. simulation.py is that side.
//
//   dadee-gazebo WORLD.sdf SEED TICK_MS SCAN_PERIOD_MS
//
// After each tick it writes one line, and then waits for a line with the next command, "v w":
//
//   time  x y yaw  touched  odometry's x y yaw v w  [the ranges, if the lidar has just scanned]
//
// The world has a model "robot" with a collision "outline", and a collision "floor".

#include <ifaddrs.h>
#include <net/if.h>
#include <unistd.h>

#include <chrono>
#include <condition_variable>
#include <cstdio>
#include <mutex>

#include <gz/msgs/Utility.hh>
#include <gz/msgs/empty.pb.h>
#include <gz/msgs/laserscan.pb.h>
#include <gz/msgs/odometry.pb.h>
#include <gz/msgs/twist.pb.h>
#include <gz/sim/Server.hh>
#include <gz/sim/System.hh>
#include <gz/sim/Util.hh>
#include <gz/sim/components/ContactSensorData.hh>
#include <gz/sim/components/Name.hh>
#include <gz/transport/Node.hh>

namespace {

using namespace std::chrono_literals;
namespace components = gz::sim::components;
using Time = std::chrono::steady_clock::duration;

constexpr auto kPatience = 120s;  // of wall time, for one message

[[noreturn]] void Fail(const char *reason) {
  std::fprintf(stderr, "%s\n", reason);
  _exit(1);
}

// Gazebo's discovery multicasts on every interface that it finds.
void RequireLoopbackAlone() {
  ifaddrs *first = nullptr;
  if (getifaddrs(&first)) Fail("the network interfaces cannot be listed");
  for (auto *one = first; one; one = one->ifa_next) {
    if ((one->ifa_flags & IFF_UP) && !(one->ifa_flags & IFF_LOOPBACK)) {
      Fail("Gazebo runs only in a network namespace with loopback alone");
    }
  }
  freeifaddrs(first);
}

template <typename Message>
Time StampOf(const Message &message) {
  const auto &stamp = message.header().stamp();
  return std::chrono::seconds(stamp.sec()) + std::chrono::nanoseconds(stamp.nsec());
}

class Stepper : public gz::sim::System, public gz::sim::ISystemPreUpdate {
 public:
  Stepper(FILE *out, Time tick, Time scan_period)
      : out_(out), tick_(tick), scan_period_(scan_period) {
    commands_ = node_.Advertise<gz::msgs::Twist>("/cmd_vel");
    markers_ = node_.Advertise<gz::msgs::Empty>("/marker");
    Listen<gz::msgs::Odometry>("/odom", [this](const auto &message) { odometry_ = message; });
    Listen<gz::msgs::LaserScan>("/scan", [this](const auto &message) { scan_ = message; });
    Listen<gz::msgs::Empty>("/marker", [this](const auto &) { marker_is_back_ = true; });
  }

  // The state is still that of the step before.
  void PreUpdate(const gz::sim::UpdateInfo &info, gz::sim::EntityComponentManager &ecm) override {
    const Time now = info.simTime - info.dt;
    if (robot_ == gz::sim::kNullEntity) FindRobot(ecm);
    NoteContacts(ecm);
    if (now % tick_ != 0s || !HasBegun(now)) return;
    Report(now, gz::sim::worldPose(robot_, ecm));
    TakeCommand();
  }

 private:
  template <typename Message, typename Keep>
  void Listen(const char *topic, Keep keep) {
    std::function<void(const Message &)> callback = [this, keep](const Message &message) {
      std::lock_guard lock(mutex_);
      keep(message);
      arrived_.notify_one();
    };
    node_.Subscribe(topic, callback);
  }

  template <typename Condition>
  std::unique_lock<std::mutex> Await(Condition condition, const char *failure) {
    std::unique_lock lock(mutex_);
    if (!arrived_.wait_for(lock, kPatience, condition)) Fail(failure);
    return lock;
  }

  void FindRobot(gz::sim::EntityComponentManager &ecm) {
    robot_ = ecm.EntityByComponents(components::Name("robot"));
    outline_ = ecm.EntityByComponents(components::Name("outline"));
    floor_ = ecm.EntityByComponents(components::Name("floor"));
    if (!robot_ || !outline_ || !floor_) Fail("the world lacks the robot or the floor");
    ecm.CreateComponent(outline_, components::ContactSensorData());  // the physics fills it
  }

  void NoteContacts(const gz::sim::EntityComponentManager &ecm) {
    const auto &contacts = ecm.Component<components::ContactSensorData>(outline_)->Data();
    for (const auto &contact : contacts.contact()) {
      touched_ |= contact.collision1().id() != floor_ && contact.collision2().id() != floor_;
    }
  }

  // The renderer starts in its own time, while the robot settles. Our clock starts with a scan.
  bool HasBegun(Time now) {
    if (start_ != Time::min()) return true;
    std::unique_lock lock(mutex_);
    if (!arrived_.wait_for(lock, 100ms, [this] { return scan_.ranges_size() > 0; })) {
      if (std::chrono::steady_clock::now() > launch_ + kPatience) Fail("the lidar did not start");
      return false;
    }
    if (now < 1s || now % scan_period_ != 0s) return false;
    start_ = now;
    return true;
  }

  void Report(Time now, const gz::math::Pose3d &truth) {
    const bool scans = now % scan_period_ == 0s;
    if (scans) Await([&] { return StampOf(scan_) == now; }, "the lidar sent no scan");
    const auto lock = Await([&] { return StampOf(odometry_) == now; }, "no odometry came");
    const auto counted = gz::msgs::Convert(odometry_.pose());
    std::fprintf(out_, "%.3f %.6f %.6f %.6f %d %.6f %.6f %.6f %.6f %.6f",
                 std::chrono::duration<double>(now - start_).count(), truth.X(), truth.Y(),
                 truth.Yaw(), touched_, counted.X(), counted.Y(), counted.Yaw(),
                 odometry_.twist().linear().x(), odometry_.twist().angular().z());
    if (scans) {
      for (double range : scan_.ranges()) std::fprintf(out_, " %.4f", range);
    }
    std::fputc('\n', out_);
    std::fflush(out_);
    touched_ = false;
  }

  // Another thread delivers messages, in order. When the marker is back, the drive has the command.
  void TakeCommand() {
    double v, w;
    if (std::scanf("%lf %lf", &v, &w) != 2) _exit(0);
    if (v == command_.linear().x() && w == command_.angular().z()) return;
    command_.mutable_linear()->set_x(v);
    command_.mutable_angular()->set_z(w);
    commands_.Publish(command_);
    markers_.Publish(gz::msgs::Empty());
    const auto lock = Await([this] { return marker_is_back_; }, "the command was not delivered");
    marker_is_back_ = false;
  }

  FILE *const out_;
  const Time tick_, scan_period_;
  const std::chrono::steady_clock::time_point launch_ = std::chrono::steady_clock::now();
  Time start_ = Time::min();
  gz::sim::Entity robot_ = gz::sim::kNullEntity, outline_ = robot_, floor_ = robot_;
  bool touched_ = false;
  gz::msgs::Twist command_;

  std::mutex mutex_;  // guards the three members after it
  gz::msgs::Odometry odometry_;
  gz::msgs::LaserScan scan_;
  bool marker_is_back_ = false;
  std::condition_variable arrived_;

  gz::transport::Node node_;
  gz::transport::Node::Publisher commands_, markers_;
};

}  // namespace

int main(int count, char **arguments) {
  if (count != 5) Fail("usage: dadee-gazebo WORLD.sdf SEED TICK_MS SCAN_PERIOD_MS");
  RequireLoopbackAlone();
  // Gazebo prints to the standard output, so our lines get a descriptor of their own.
  FILE *out = fdopen(dup(STDOUT_FILENO), "w");
  dup2(STDERR_FILENO, STDOUT_FILENO);

  gz::sim::ServerConfig config;
  config.SetSdfFile(arguments[1]);
  config.SetSeed(std::stoul(arguments[2]));
  config.SetHeadlessRendering(true);
  gz::sim::Server server(config);
  const std::chrono::milliseconds tick(std::stoi(arguments[3])), period(std::stoi(arguments[4]));
  if (!server.AddSystem(std::make_shared<Stepper>(out, tick, period)).value_or(false)) {
    Fail("the world was not loaded");
  }
  server.Run(true, 0, false);
  Fail("Gazebo was stopped");
}
