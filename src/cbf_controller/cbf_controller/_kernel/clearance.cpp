// How near the outline comes to points and to moving discs, along a path.
#include "kernel.h"

namespace {

constexpr double STRIDE = 0.04;  // m that a corner may move between two poses that are looked at

// The most that any gap can deviate at a sample.
double widest_deviation(const Sample &sample, const Outline &outline) {
  const auto [forward, lateral, yaw] = sample.variances;
  const double arm = outline.reach + length(sample.place) / 2;
  return std::sqrt(std::max(forward, lateral) + yaw * square(arm));
}

// From the box round the outline, along x and along y.
Point outside_box(const Outline &outline, Point point) {
  const Point offset = point - outline.middle;
  return Point(std::abs(offset.real()), std::abs(offset.imag())) - outline.half;
}

// Of a point in the body frame. A yaw error turns the body about `pivot`, the middle of the path.
//
// It is enough to be clear of the point in one direction: straight to it, or square to the end or
// to the side. Otherwise doubt along the way would count against a wall that is only passed.
Approach approach(const Outline &outline, Point point, Point pivot, const Triple &variances,
                  double factor) {
  const auto [gap, nearest] = outline.measure(point);
  const Point box = outside_box(outline, point), offset = point - nearest;
  const Point straight = offset / std::max(length(offset), 1e-12);
  const std::pair<double, Point> ways[] = {{gap, straight}, {box.real(), 1}, {box.imag(), {0, 1}}};
  Approach best{-INFINITY, gap, 0, 0, 0};
  for (const auto &[size, way] : ways) {
    const double deviation =
        std::sqrt(variances[0] * square(way.real()) + variances[1] * square(way.imag()) +
                  variances[2] * square(cross(nearest - pivot, way)));
    if (size - factor * deviation > best.slack)
      best = {size - factor * deviation, size, deviation, 0, 0};
  }
  return best;
}

// Notes what is nearer at one pose than anything so far. Returns a lower bound on its gaps.
double look(const Sample &at, long sample, const Outline &outline, const std::vector<Point> &points,
            double factor, Quarters &found) {
  const Point back = std::polar(1.0, -at.yaw), pivot = -at.place / 2.0 * back;
  const double widening = factor * widest_deviation(at, outline);
  double least = INFINITY;
  for (size_t index = 0; index < points.size(); index++) {
    const Point point = (points[index] - at.place) * back, box = outside_box(outline, point);
    const double at_least = std::max(box.real(), box.imag());
    const Point side = point - outline.middle;
    Approach &held = found[2 * (side.real() < 0) + (side.imag() < 0)];
    least = std::min(least, at_least);
    if (at_least - widening >= held.slack) continue;
    const Approach own = approach(outline, point, pivot, at.variances, factor);
    if (own.slack < held.slack) held = {own.slack, own.gap, own.deviation, long(index), sample};
  }
  return least;
}

}  // namespace

Outline::Outline(std::vector<Point> points, double radius) : corners(points), radius(radius) {
  Point low = corners[0], high = low;
  reach = 0;
  for (const Point corner : corners) {
    low = {std::min(low.real(), corner.real()), std::min(low.imag(), corner.imag())};
    high = {std::max(high.real(), corner.real()), std::max(high.imag(), corner.imag())};
    reach = std::max(reach, length(corner) + radius);
  }
  middle = (low + high) / 2.0;
  half = (high - low) / 2.0 + Point(radius, radius);
}

std::pair<double, Point> Outline::measure(Point point) const {
  Point away = INFINITY, start = corners.back();
  bool inside = false;
  for (const Point end : corners) {
    const Point edge = end - start, offset = point - start;
    const double share = dot(offset, edge) / std::max(dot(edge, edge), 1e-12);
    const Point gap = offset - std::clamp(share, 0.0, 1.0) * edge;
    if (dot(gap, gap) < dot(away, away)) away = gap;
    const bool above = point.imag() >= start.imag();
    inside ^= above != (point.imag() >= end.imag()) && above == (cross(edge, offset) > 0);
    start = end;
  }
  const double distance = length(away);
  const Point nearest = point - away + away * (radius / std::max(distance, 1e-12));
  return {(inside ? -distance : distance) - radius, nearest};
}

// The end is looked at first, since it is mostly the nearest. From the start on, poses are then
// passed over for as long as the last gap shows that none of them can be nearer.
Quarters approaches(const Path &path, const Outline &outline, const std::vector<Point> &points,
                    double factor, double level, bool any) {
  Quarters found;
  found.fill({level, level, 0, -1, 0});
  const auto is_over = [&] {
    return any && std::any_of(found.begin(), found.end(), [](auto one) { return one.point >= 0; });
  };
  const double far = level + factor * widest_deviation(path.back(), outline);
  look(path.back(), path.size() - 1, outline, points, factor, found);
  double free = 0;  // m that the body may still move before it is looked at again
  for (size_t at = 0; at + 1 < path.size() && !is_over(); at++) {
    const Sample &from = path[at], &to = path[at + 1];
    const double way = length(to.place - from.place) + outline.reach * std::abs(to.yaw - from.yaw);
    for (; free <= way; free = std::min(free, 1e9)) {
      const Sample sample = between(from, to, way > 0 ? free / way : 0);
      free += std::max(look(sample, at, outline, points, factor, found) - far, STRIDE);
    }
    free -= way;
  }
  return found;
}

std::vector<long> within_reach(const std::vector<Path> &paths, const Outline &outline,
                               const Point *points, size_t count, double factor, double level) {
  double left = 0, right = 0, bottom = 0, top = 0;
  for (const Path &path : paths) {
    const double pad = outline.reach + level + factor * widest_deviation(path.back(), outline);
    for (const Sample &sample : path) {
      left = std::min(left, sample.place.real() - pad);
      right = std::max(right, sample.place.real() + pad);
      bottom = std::min(bottom, sample.place.imag() - pad);
      top = std::max(top, sample.place.imag() + pad);
    }
  }
  std::vector<long> near;
  for (size_t index = 0; index < count; index++) {
    const double x = points[index].real(), y = points[index].imag();
    if (x >= left && x <= right && y >= bottom && y <= top) near.push_back(index);
  }
  return near;
}

// It ends where the centre reaches the body, since nothing passes through that. Any motion counts
// there, but one that leads away from the side from which the centre came.
double closing_speed(const Path &path, const Outline &outline, const Disc &disc, double margin) {
  double highest = 0;
  Point entry = 0;  // the side from which the centre comes
  for (size_t at = 1; at < path.size(); at++) {
    const Sample &before = path[at - 1], &now = path[at];
    const double step = now.time - before.time, near = disc.radius + disc.growth * now.time + margin;
    const Point offset = disc.place + disc.velocity * now.time - now.place;
    if (length(offset) > near + outline.reach) continue;
    const Point back = std::polar(1.0, -now.yaw), centre = offset * back;
    const Point velocity = (now.place - before.place) * back / step;
    const Point spin(0, (now.yaw - before.yaw) / step);
    const auto [gap, nearest] = outline.measure(centre);
    if (gap <= 0) {
      const Point own = velocity + spin * centre;
      return dot(own, entry) < -length(own) / 2 ? highest : std::max(highest, length(own));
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
