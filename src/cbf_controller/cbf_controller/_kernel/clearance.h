// How near the outline comes to points and to moving discs, along the members' paths.
#pragma once

#include "forecast.h"

constexpr double STRIDE = 0.04;  // m that a corner may move between two poses that are looked at
constexpr double MOST_BLENDS = 32;

// A slack is a gap less so many deviations of the forecast in that gap's direction.
struct Approach {
  double slack, gap, deviation;
  long point, sample;  // the first is -1 if nothing comes near
};
// A disc that moves on steadily, and whose radius grows by `growth` a second.
struct Disc {
  Point place, velocity;
  double radius, growth;
};

Sample between(const Sample &from, const Sample &to, double share) {
  const auto mix = [&](auto one, auto other) { return one + share * (other - one); };
  Sample sample{mix(from.place, to.place), mix(from.yaw, to.yaw), mix(from.time, to.time), {}};
  for (int part = 0; part < 3; part++)
    sample.variances[part] = mix(from.variances[part], to.variances[part]);
  return sample;
}

// How far the end of one path lies off another.
double off_path(const Path &one, const Path &other) {
  double nearest = INFINITY;
  for (size_t at = 1; at < other.size(); at++)
    nearest = std::min(nearest,
                       length(off_segment(one.back().place, other[at - 1].place, other[at].place)));
  return nearest;
}

// Step by step in the body's frame, so that what lies between two bends is as long as they are.
Path blend(const Path &one, const Path &other, double share) {
  const auto sample = [](const Path &path, size_t at) {
    return path[std::min(at, path.size() - 1)];
  };
  const auto step = [&](const Path &path, size_t at) {
    const Sample before = sample(path, at - 1);
    return (sample(path, at).place - before.place) * std::polar(1.0, -before.yaw);
  };
  Path path{one[0]};
  for (size_t at = 1; at < std::max(one.size(), other.size()); at++) {
    Sample next = between(sample(one, at), sample(other, at), share);
    const Point way = (1 - share) * step(one, at) + share * step(other, at);
    next.place = path.back().place + way * std::polar(1.0, path.back().yaw);
    next.time = std::max(sample(one, at).time, sample(other, at).time);
    path.push_back(next);
  }
  return path;
}

// Adds paths between the first and each other one, so that none are over `spacing` apart.
void fill_in(std::vector<Path> &paths, double spacing) {
  for (size_t member = 1, count = paths.size(); member < count; member++) {
    const Path first = paths[0], own = paths[member];
    const double parting = std::min(off_path(own, first), off_path(first, own));
    const int pieces = std::min(std::ceil(parting / spacing), MOST_BLENDS);
    for (int piece = 1; piece < pieces; piece++)
      paths.push_back(blend(first, own, double(piece) / pieces));
  }
}

// The most that any gap can deviate at a sample.
double widest_deviation(const Sample &sample, const Outline &outline) {
  const auto [forward, lateral, yaw] = sample.variances;
  const double arm = outline.reach + length(sample.place) / 2;
  return std::sqrt(std::max(forward, lateral) + yaw * square(arm));
}

// Looks for the approach with the least slack under a level.
struct Search {
  const Outline &outline;
  double factor;
  std::vector<std::pair<long, Point>> points;  // those that could come so near, with their numbers
  Approach nearest;

  Search(const std::vector<Path> &paths, const Outline &outline, const Point *all, long count,
         double factor, double level)
      : outline(outline), factor(factor), nearest{level, level, 0, -1, 0} {
    double left = 0, right = 0, bottom = 0, top = 0;
    for (const Path &path : paths) {
      const double pad = outline.reach + level + factor * widest_deviation(path.back(), outline);
      for (const Sample &sample : path) {
        const double x = sample.place.real(), y = sample.place.imag();
        left = std::min(left, x - pad), right = std::max(right, x + pad);
        bottom = std::min(bottom, y - pad), top = std::max(top, y + pad);
      }
    }
    for (long number = 0; number < count; number++) {
      const double x = all[number].real(), y = all[number].imag();
      if (x >= left && x <= right && y >= bottom && y <= top)
        points.emplace_back(number, all[number]);
    }
  }

  // At one pose. Returns a lower bound on its gaps. A yaw error turns the body about `pivot`.
  //
  // It is enough to be clear of a point in one direction: straight to it, or square to the end or
  // to the side. Otherwise doubt along the way would count against a wall that is only passed.
  double look(const Sample &at, long sample) {
    const Point back = std::polar(1.0, -at.yaw), pivot = -at.place / 2.0 * back;
    const double widening = factor * widest_deviation(at, outline);
    double least = INFINITY;
    for (const auto &[number, place] : points) {
      const Point point = (place - at.place) * back, box = outline.outside_box(point);
      least = std::min(least, std::max(box.real(), box.imag()));
      if (std::max(box.real(), box.imag()) - widening >= nearest.slack) continue;
      const auto [gap, touch] = outline.measure(point);
      const Point straight = (point - touch) / std::max(length(point - touch), 1e-12);
      const std::pair<double, Point> ways[] = {
          {gap, straight}, {box.real(), 1}, {box.imag(), {0, 1}}};
      Approach best{-INFINITY, gap, 0, number, sample};
      for (const auto &[size, way] : ways) {
        const double deviation =
            std::sqrt(at.variances[0] * square(way.real()) + at.variances[1] * square(way.imag()) +
                      at.variances[2] * square(cross(touch - pivot, way)));
        if (size - factor * deviation > best.slack)
          best = {size - factor * deviation, size, deviation, number, sample};
      }
      if (best.slack < nearest.slack) nearest = best;
    }
    return least;
  }

  // The end is looked at first, since it is mostly the nearest. From the start on, poses are then
  // passed over for as long as the last gap shows that none of them can be nearer. With `any`, the
  // first approach under the level will do.
  void follow(const Path &path, bool any) {
    const double far = nearest.slack + factor * widest_deviation(path.back(), outline);
    look(path.back(), path.size() - 1);
    double free = 0;  // m that the body may still move before it is looked at again
    for (size_t at = 0; at + 1 < path.size() && !(any && nearest.point >= 0); at++) {
      const Sample &from = path[at], &to = path[at + 1];
      const double way =
          length(to.place - from.place) + outline.reach * std::abs(to.yaw - from.yaw);
      for (; free <= way; free = std::min(free, 1e9))
        free += std::max(look(between(from, to, way > 0 ? free / way : 0), at) - far, STRIDE);
      free -= way;
    }
  }
};

// The highest speed towards a disc's centre of any point of the body that is within `margin` of it.
//
// Once the centre reaches the body, any motion counts. Only one that leads away from the side from
// which it came ends the search, since nobody who follows the robot passes through it.
double closing_speed(const Path &path, const Outline &outline, const Disc &disc, double margin) {
  double highest = 0;
  Point entry = 0;  // the side from which the centre comes
  for (size_t at = 1; at < path.size(); at++) {
    const Sample &before = path[at - 1], &now = path[at];
    const double step = now.time - before.time,
                 near = disc.radius + disc.growth * now.time + margin;
    const Point offset = disc.place + disc.velocity * now.time - now.place;
    if (length(offset) > near + outline.reach) continue;
    const Point back = std::polar(1.0, -now.yaw), centre = offset * back;
    const Point velocity = (now.place - before.place) * back / step;
    const Point spin(0, (now.yaw - before.yaw) / step);
    const auto [gap, nearest] = outline.measure(centre);
    if (gap <= 0) {
      const Point own = velocity + spin * centre;
      if (dot(own, entry) < -length(own) / 2) break;
      highest = std::max(highest, length(own));
      continue;
    }
    entry = (centre - nearest) / gap;
    const auto note = [&](Point point) {
      const double distance = length(centre - point);
      if (distance < near)
        highest = std::max(highest, dot(velocity + spin * point, centre - point) / distance);
    };
    note(nearest);
    std::for_each(outline.corners.begin(), outline.corners.end(), note);
  }
  return highest;
}
