/* A stack of tanh networks at one input. dadee_core/model.py gives the layout, and the same for
 * many inputs. */
#include <stdlib.h>

#include "kernel.h"

typedef float Lanes
    __attribute__((vector_size(LANES * sizeof(float)), aligned(sizeof(float)), may_alias));

/* Four vectors of sums at a time stay in registers. Near the end they overlap, which does no harm.
 */
WIDE static void layer(const float *in, size_t n_in, const float *weights, const float *biases,
                       float *out, size_t n_out) {
  for (size_t j = 0; n_out < LANES && j < n_out; j++) {
    out[j] = biases[j];
    for (size_t i = 0; i < n_in; i++) out[j] += in[i] * weights[i * n_out + j];
  }
  for (size_t j = 0; n_out >= LANES && j < n_out; j += 4 * LANES) {
    size_t at[4];
    Lanes sums[4];
    for (int k = 0; k < 4; k++) {
      at[k] = j + (k + 1) * LANES > n_out ? n_out - LANES : j + k * LANES;
      sums[k] = *(const Lanes *)(biases + at[k]);
    }
    for (size_t i = 0; i < n_in; i++)
      for (int k = 0; k < 4; k++) sums[k] += in[i] * *(const Lanes *)(weights + i * n_out + at[k]);
    for (int k = 0; k < 4; k++) *(Lanes *)(out + at[k]) = sums[k];
  }
}

/* tanh, good to 3e-7, in a form that vectorises: the continued fraction at a quarter of x, doubled
 * twice. A NaN stays one. It works on whole vectors, beyond `count`. */
WIDE static void squash(float *values, size_t count) {
  for (size_t j = 0; j < (count + LANES - 1) / LANES * LANES; j++) {
    float x = values[j] / 4;
    x = x > 2.5f ? 2.5f : x;
    x = x < -2.5f ? -2.5f : x;
    const float square = x * x;
    float t = x * (10395 + square * (1260 + square * 21)) /
              (10395 + square * (4725 + square * (210 + square)));
    t = 2 * t / (1 + t * t);
    values[j] = 2 * t / (1 + t * t);
  }
}

bool evaluate_stack(const Stack *stack, const double *inputs, double *outputs) {
  size_t widest = 0;
  for (size_t level = 0; level <= stack->layers; level++)
    widest = most(widest, stack->sizes[level]);
  widest += LANES;
  float *scratch = calloc(2 * widest, sizeof(float));
  if (!scratch) return false;
  for (size_t network = 0; network < stack->count; network++) {
    float *in = scratch, *out = scratch + widest;
    const float *block = stack->parameters;
    size_t n_out = stack->sizes[0];
    for (size_t i = 0; i < n_out; i++) out[i] = inputs[i];
    for (size_t level = 1; level <= stack->layers; level++) {
      size_t n_in = n_out;
      float *spare = in;
      in = out, out = spare, n_out = stack->sizes[level];
      layer(in, n_in, block + network * n_in * n_out,
            block + (stack->count * n_in + network) * n_out, out, n_out);
      if (level < stack->layers) squash(out, n_out);
      block += stack->count * (n_in + 1) * n_out;
    }
    for (size_t j = 0; j < n_out; j++) *outputs++ = out[j];
  }
  free(scratch);
  return true;
}

/* Turns the members' matrices into their mean and their centred, scaled spread. */
void summarise_members(size_t members, double *outputs, double *mean) {
  const double scale = 1 / sqrt(most(members - 1.0, 1));
  for (int entry = 0; entry < 9; entry++) {
    double sum = 0;
    for (size_t member = 0; member < members; member++) sum += outputs[9 * member + entry];
    mean[entry] = sum / members;
    for (size_t member = 0; member < members; member++)
      outputs[9 * member + entry] = (outputs[9 * member + entry] - mean[entry]) * scale;
  }
}
