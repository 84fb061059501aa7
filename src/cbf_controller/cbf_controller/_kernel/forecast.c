/* Rolling a member's response out. dadee_core/_dynamics/response.py gives the equations. */
#include "stop.h"

#define AT_REST 1e-3 /* m/s of motion, under which a stop is over */

/* The value after a time; the distance is added. First at the limit, then by the lag. */
static inline double advance(const Axis *axis, double value, double target, bool coasts,
                             double time, double *distance) {
  const double size = fabs(value), gap = target - value, wide = fabs(gap);
  if (wide < 1e-9) {
    *distance += target * time;
    return target;
  }
  const Way *way = &axis->ways[value < 0];
  const double push = axis->ways[target < 0].speed_up;
  const double hold = (coasts ? way->coast : way->brake) / (1 + axis->fade * size);
  const double slowing = target * value < 0 ? least(size / (hold * time), 1) : gap * value < 0;
  const double limit = push + slowing * (hold - push);
  const double limited = clip(wide / limit - axis->lag, 0, time), middle = wide - limit * limited;
  const double left = limited < time ? middle * exp((limited - time) / axis->lag) : middle;
  *distance +=
      target * time - copysign((wide + middle) * limited / 2 + axis->lag * (middle - left), gap);
  return target - copysign(left, gap);
}

/* One axis through the commands that arrive between two times. `next` is the first that has not.
 */
static double follow(const Axis *axis, int part, const Commands *commands, size_t *next,
                     double from, double until, double *value) {
  double distance = 0;
  while (from < until - 1e-9) {
    while (*next < commands->count && commands->changes[*next].time + axis->delay <= from + 1e-9)
      ++*next;
    const double end =
        *next < commands->count ? least(commands->changes[*next].time + axis->delay, until) : until;
    const double *command = commands->changes[*next ? *next - 1 : 0].command;
    const double own = fabs(command[part]) < axis->dead_band ? 0 : command[part];
    const double other = command[1 - part];
    const double share = own && other ? exp(-axis->drag * fabs(other)) : 1;
    const double target = axis->ways[own < 0].gain * own * share + axis->pull * other;
    *value = advance(axis, *value, target, !own, end - from, &distance);
    from = end;
  }
  return distance;
}

void estimate_state(const Member *member, const Commands *commands, const History *history,
                    State *state) {
  double *values = state->values;
  for (int part = 0; part < 2; part++) {
    const Axis *axis = &member->axes[part];
    size_t next = 0;
    double time = -history->age - history->count * history->step;
    for (size_t index = 0; index < history->count; index++, time += history->step) {
      const double *body = history->velocities + 3 * (history->count - 1 - index);
      const double measured = body[2 * part] - axis->cross * body[2 - 2 * part];
      if (!index) values[part] = measured;
      const double mean =
          follow(axis, part, commands, &next, time, time + history->step, &values[part]) /
          history->step;
      const double trust = most(history->trust[part], 1.0 / (index + 1));
      values[part] += trust * (measured - mean);
      state->carried[part] = history->carry[part] * (1 - trust) * (measured - mean);
    }
    follow(axis, part, commands, &next, time, 0, &values[part]);
  }
}

bool roll_out(const Ensemble *ensemble, size_t index, const Commands *commands, double until,
              Path *path) {
  const Member *member = ensemble->members + index;
  const State *state = ensemble->states + index;
  const double arm = ensemble->arm, last_change = commands->changes[commands->count - 1].time;
  const double quiet = last_change + most(member->axes[0].delay, member->axes[1].delay);
  double values[2] = {state->values[0], state->values[1]}, time = 0, fading[3], kept[3];
  const double brisk = most(fabs(values[0]) + arm * fabs(values[1]), ensemble->brisk);
  for (int part = 0; part < 3; part++) {
    fading[part] = exp(-ensemble->step / 2 / most(ensemble->persistence[part], 1e-9));
    kept[part] = fading[part] * fading[part];
  }
  size_t next[2] = {0, 0};
  Sample at = path->samples[0] = (Sample){.heading = 1, .terms = {1}};
  for (path->count = 1; path->count < MOST_SAMPLES;) {
    const double longest = path->count <= FINE_SAMPLES ? ensemble->step : 3 * ensemble->step;
    const double step = least(longest, until - time);
    double axes[2], travel[3];
    for (int part = 0; part < 2; part++) {
      const double before = values[part], late = time + step / 2 - member->axes[part].delay;
      axes[part] = follow(&member->axes[part], part, commands, &next[part], time, time + step,
                          values + part);
      const double start = state->values[part];
      const double share = axes[part] * start / most(square(start), square(ensemble->slow));
      axes[part] += state->carried[part] * clip(share, -step, step);
      at.terms[3 + part] += fabs(values[part] - before) * most(late, 0);
    }
    travel[0] = axes[0] + member->axes[0].cross * axes[1];
    travel[2] = axes[1] + member->axes[1].cross * axes[0];
    travel[1] = member->sideways[0] * axes[0] +
                (member->sideways[1] + member->sideways[2] * axes[0] / step) * axes[1];
    at.terms[1] += fabs(travel[0]), at.terms[2] += fabs(travel[2]);
    const double motion = fabs(values[0]) + arm * fabs(values[1]);
    for (int part = 0; part < 3; part++) {
      travel[part] += state->correction[part] * fading[part] * least(motion / brisk, 1) * step;
      fading[part] *= kept[part];
    }
    const Point half = travel[2] ? direction(travel[2] / 2) : 1;
    const double chord = fabs(travel[2]) > 1e-6 ? 2 * cimag(half) / travel[2] : 1;
    at.heading = times(at.heading, half);
    at.place += times(at.heading, CMPLX(chord * travel[0], chord * travel[1]));
    at.heading = times(at.heading, half), at.yaw += travel[2];
    at.time = time += step, path->samples[path->count++] = at;
    if (time >= until - 1e-9 || (isinf(until) && time >= quiet && motion < AT_REST)) return true;
  }
  return false;
}

void drift_variances(const Ensemble *ensemble, const Sample *sample, double variances[3]) {
  for (int part = 0; part < 3; part++) {
    variances[part] = 0;
    for (int term = 0; term < TERMS; term++)
      variances[part] += ensemble->drift[part * TERMS + term] * square(sample->terms[term]);
  }
}
