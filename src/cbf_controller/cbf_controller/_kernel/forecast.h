// Rolling a member's response out. dadee_core/_dynamics/response.py gives the equations.
#pragma once

#include "outline.h"

constexpr double AT_REST = 1e-3;  // m/s of motion, under which a stop is over
// Samples lie a step apart, and after the fine ones three steps.
constexpr size_t FINE_SAMPLES = 30, MOST_SAMPLES = 400;

// The numbers of dadee_core/_dynamics/response.py, in its order.
struct Way {
  double gain, speed_up, brake, coast;
};
struct Axis {
  double delay, lag, fade, dead_band, cross, pull, drag;
  Way ways[2];
};
struct Member {
  Axis axes[2];
  double sideways[3];
};
// Its time is in seconds from now. The first command is also in force before its time.
struct Change {
  double time, command[2];
};
using Commands = std::vector<Change>;
// Measured velocities, newest first. The newest ends `age` ago.
struct History {
  std::vector<Triple> velocities;
  double step, age;
  Pair trust, carry;
};
// A forecast's variance grows with the squares of 1, the distance, the angle, and the distance and
// the angle that are owed to changes of the speed and the turn rate.
using Terms = std::array<double, 5>;
// What all members share: the variances for each term, and how the networks' part fades.
struct Shared {
  std::array<Terms, 3> drift;
  Triple persistence;
  double step, arm, brisk, slow;
};
// A pose in the body frame at the path's start, with its variances: forward, lateral and yaw.
struct Sample {
  Point place;
  double yaw, time;
  Triple variances;
};
using Path = std::vector<Sample>;

// The value after a time; the distance is added. First at the limit, then by the lag.
double advance(const Axis &axis, double value, double target, bool coasts, double time,
               double &distance) {
  const double size = std::abs(value), gap = target - value, wide = std::abs(gap);
  if (wide < 1e-9) {
    distance += target * time;
    return target;
  }
  const Way &way = axis.ways[value < 0];
  const double push = axis.ways[target < 0].speed_up;
  const double hold = (coasts ? way.coast : way.brake) / (1 + axis.fade * size);
  const double slowing = target * value < 0 ? std::min(size / (hold * time), 1.0) : gap * value < 0;
  const double limit = push + slowing * (hold - push);
  const double limited = std::clamp(wide / limit - axis.lag, 0.0, time);
  const double middle = wide - limit * limited;
  const double left = limited < time ? middle * std::exp((limited - time) / axis.lag) : middle;
  const double short_of_target = (wide + middle) * limited / 2 + axis.lag * (middle - left);
  distance += target * time - std::copysign(short_of_target, gap);
  return target - std::copysign(left, gap);
}

// One axis through the commands that arrive between two times. `next` is the first that has not.
double follow(const Axis &axis, int part, const Commands &commands, size_t &next, double from,
              double until, double &value) {
  double distance = 0;
  while (from < until - 1e-9) {
    while (next < commands.size() && commands[next].time + axis.delay <= from + 1e-9) next++;
    const bool changes = next < commands.size();
    const double end = changes ? std::min(commands[next].time + axis.delay, until) : until;
    const double *command = commands[next ? next - 1 : 0].command;
    const double own = std::abs(command[part]) < axis.dead_band ? 0 : command[part];
    const double other = command[1 - part];
    const double share = own && other ? std::exp(-axis.drag * std::abs(other)) : 1;
    const double target = axis.ways[own < 0].gain * own * share + axis.pull * other;
    value = advance(axis, value, target, !own, end - from, distance);
    from = end;
  }
  return distance;
}

Triple variances_of(const Terms &terms, const Shared &shared) {
  Triple variances{};
  for (int part = 0; part < 3; part++)
    for (size_t term = 0; term < terms.size(); term++)
      variances[part] += shared.drift[part][term] * square(terms[term]);
  return variances;
}

// A member as it is now.
struct Moving {
  Member member;
  Triple network;        // what its network adds to the three velocities
  Pair values, carried;  // its speed and turn rate, and the surprise that is carried on with each

  Moving(const Member &member, const Commands &commands, const History &history, Triple network);
  // Up to a time or, if that is infinite, to rest. It is empty if the member does not get there.
  Path roll_out(const Commands &commands, const Shared &shared, double until) const;
};

Moving::Moving(const Member &member, const Commands &commands, const History &history,
               Triple network)
    : member(member), network(network) {
  const size_t count = history.velocities.size();
  for (int part = 0; part < 2; part++) {
    const Axis &axis = member.axes[part];
    double time = -history.age - count * history.step, &value = values[part];
    size_t next = 0;
    for (size_t index = 0; index < count; index++, time += history.step) {
      const Triple &body = history.velocities[count - 1 - index];
      const double measured = body[2 * part] - axis.cross * body[2 - 2 * part];
      if (!index) value = measured;
      const double way = follow(axis, part, commands, next, time, time + history.step, value);
      const double surprise = measured - way / history.step;
      const double trust = std::max(history.trust[part], 1.0 / (index + 1));
      value += trust * surprise;
      carried[part] = history.carry[part] * (1 - trust) * surprise;
    }
    follow(axis, part, commands, next, time, 0, value);
  }
}

Path Moving::roll_out(const Commands &commands, const Shared &shared, double until) const {
  const Axis *axes = member.axes;
  const double quiet = commands.back().time + std::max(axes[0].delay, axes[1].delay);
  const auto motion = [&](Pair of) { return std::abs(of[0]) + shared.arm * std::abs(of[1]); };
  const double brisk = std::max(motion(values), shared.brisk);
  Triple fading, kept;
  for (int part = 0; part < 3; part++) {
    fading[part] = std::exp(-shared.step / 2 / std::max(shared.persistence[part], 1e-9));
    kept[part] = square(fading[part]);
  }
  Pair now = values;
  Terms terms{1};
  size_t next[2] = {0, 0};
  Path path{{0, 0, 0, variances_of(terms, shared)}};
  path.reserve(2 * FINE_SAMPLES);
  while (path.size() < MOST_SAMPLES) {
    const Sample last = path.back();
    const double longest = path.size() <= FINE_SAMPLES ? shared.step : 3 * shared.step;
    const double step = std::min(longest, until - last.time), time = last.time + step;
    Pair ways;
    for (int part = 0; part < 2; part++) {
      const double before = now[part], late = last.time + step / 2 - axes[part].delay;
      ways[part] = follow(axes[part], part, commands, next[part], last.time, time, now[part]);
      const double start = std::max(square(values[part]), square(shared.slow));
      ways[part] += carried[part] * std::clamp(ways[part] * values[part] / start, -step, step);
      terms[3 + part] += std::abs(now[part] - before) * std::max(late, 0.0);
    }
    const double *skid = member.sideways;
    Triple travel{ways[0] + axes[0].cross * ways[1],
                  skid[0] * ways[0] + (skid[1] + skid[2] * ways[0] / step) * ways[1],
                  ways[1] + axes[1].cross * ways[0]};
    terms[1] += std::abs(travel[0]);
    terms[2] += std::abs(travel[2]);
    for (int part = 0; part < 3; part++) {
      travel[part] += network[part] * fading[part] * std::min(motion(now) / brisk, 1.0) * step;
      fading[part] *= kept[part];
    }
    const Point shift = Point(travel[0], travel[1]) * chord(travel[2]) * std::polar(1.0, last.yaw);
    path.push_back({last.place + shift, last.yaw + travel[2], time, variances_of(terms, shared)});
    if (!std::isfinite(length(shift) + travel[2] + path.back().variances[0])) break;
    const bool rests = time >= quiet && motion(now) < AT_REST;
    if (std::isinf(until) ? rests : time >= until - 1e-9) return path;
  }
  return {};
}
