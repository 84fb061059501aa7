// Which places a fan of beams has passed.
#include "kernel.h"

namespace {

constexpr double TURN = 2 * M_PI;

// The angle of a point from 0 to a turn, good to 1e-5 rad, and several times faster than atan2.
inline double angle_of(double x, double y) {
  const double across = std::abs(x), up = std::abs(y);
  const double t = std::min(across, up) / (std::max(across, up) + 1e-300), s = t * t;
  double angle = t * (0.999866 + s * (-0.3302995 + s * (0.180141 + s * (-0.085133 + s * 0.0208351))));
  angle = up > across ? M_PI / 2 - angle : angle;
  angle = x < 0 ? M_PI - angle : angle;
  return y < 0 ? TURN - angle : angle;
}

}  // namespace

void reach_beyond(const Fan &fan, const Point *places, size_t count, double *beyond) {
  // For the sector after each beam. A fan that goes right round has one after its last beam too.
  const size_t beams = fan.reach.size();
  const double per_turn = TURN / std::abs(fan.step), hand = std::copysign(1, fan.step);
  std::vector<double> sectors(beams + 1, -INFINITY);
  for (size_t beam = 0; beam + 1 < beams; beam++)
    sectors[beam] = std::min(fan.reach[beam], fan.reach[beam + 1]);
  if (per_turn < beams + 1.5)
    sectors[beams - 1] = sectors[beams] = std::min(fan.reach.back(), fan.reach.front());
  const Point back = std::polar(1.0, -fan.first);
  const double per_radian = 1 / std::abs(fan.step), last = beams;
  for (size_t index = 0; index < count; index++) {
    const Point ray = (places[index] - fan.origin) * back;
    const double sector = angle_of(ray.real(), hand * ray.imag()) * per_radian;
    const double distance = length(ray), reach = sectors[size_t(std::min(last, sector))];
    beyond[index] = distance < fan.near ? -INFINITY : reach - distance;
  }
}
