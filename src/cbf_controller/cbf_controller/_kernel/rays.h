// Which places a fan of beams has passed.
#pragma once

#include "outline.h"

constexpr float TURN = 2 * M_PI;
constexpr size_t BLOCK = 256;  // places whose angles are worked out together, in vector registers

// The angle of a point from 0 to a turn, good to 1e-5 rad, and several times faster than atan2.
inline float angle_of(float x, float y) {
  const float across = std::abs(x), up = std::abs(y);
  const float t = std::min(across, up) / (std::max(across, up) + 1e-30f), s = t * t;
  float angle =
      t * (0.999866f + s * (-0.3302995f + s * (0.180141f + s * (-0.085133f + s * 0.0208351f))));
  angle = up > across ? TURN / 4 - angle : angle;
  angle = x < 0 ? TURN / 2 - angle : angle;
  return y < 0 ? TURN - angle : angle;
}

// Beams from one place, a step apart. Each shows that it is free from `near` out to its reach.
struct Fan {
  Point origin;
  double first, step, near;
  std::vector<double> reach;
};
// How far both beams beside each place reach beyond it. Minus infinity where the fan does not look.
void reach_beyond(const Fan &fan, const Point *places, size_t count, double *beyond) {
  // For the sector after each beam. A fan that goes right round has one after its last beam too.
  const size_t beams = fan.reach.size();
  const double per_turn = TURN / std::abs(fan.step), hand = std::copysign(1, fan.step);
  std::vector<double> sectors(beams + 1, -INFINITY);
  for (size_t beam = 0; beam + 1 < beams; beam++)
    sectors[beam] = std::min(fan.reach[beam], fan.reach[beam + 1]);
  if (per_turn < beams + 1.5)
    sectors[beams - 1] = sectors[beams] = std::min(fan.reach.back(), fan.reach.front());
  const Point back = std::polar(1.0, -fan.first), origin = fan.origin;
  const float per_radian = 1 / std::abs(fan.step), last = beams;
  for (size_t first = 0; first < count; first += BLOCK) {
    const size_t size = std::min(BLOCK, count - first);
    float distances[BLOCK];
    int numbers[BLOCK];
    for (size_t at = 0; at < size; at++) {
      const double dx = places[first + at].real() - origin.real();
      const double dy = places[first + at].imag() - origin.imag();
      const float x = dx * back.real() - dy * back.imag();
      const float y = hand * (dx * back.imag() + dy * back.real());
      const float sector = angle_of(x, y) * per_radian;
      numbers[at] = sector < last ? sector : last;
      distances[at] = std::sqrt(x * x + y * y);
    }
    for (size_t at = 0; at < size; at++)
      beyond[first + at] =
          distances[at] < fan.near ? -INFINITY : sectors[numbers[at]] - distances[at];
  }
}
