/* The response's equations for many members and many stretches of driving. response.py gives the
 * equations, and stretches.pyi the arrays. The stretches are worked on side by side. */
#define Py_LIMITED_API 0x030B0000
#include <Python.h>
#include <math.h>
#include <stdbool.h>
#include <stdint.h>
#include <string.h>

/* Twice as wide where the processor allows. The results are the same to the bit. */
#if defined(__x86_64__) && defined(__GLIBC__)
#define WIDE __attribute__((target_clones("avx2", "default")))
#else
#define WIDE
#endif

/* The numbers of response.py, in its order. */
typedef struct {
  float gain, speed_up, brake, coast;
} Way;
typedef struct {
  float delay, lag, fade, dead_band, cross, pull, drag;
  Way ahead, back;
} Axis;

static inline float least(float a, float b) { return a < b ? a : b; }
static inline float most(float a, float b) { return a > b ? a : b; }

/* exp, good to 2e-7, in a form that vectorises: a power of two, times a series for the rest. */
static inline float exponential(float x) {
  x = least(80, most(-80, x));
  const int32_t power = (int32_t)(x * 1.442695f + 127.5f), bits = power << 23;
  const float whole = power - 127, r = x - whole * 0.693359375f + whole * 2.12194440e-4f;
  float scale;
  memcpy(&scale, &bits, sizeof scale);
  const float tail = 1.f / 24 + r * (1.f / 120 + r * (1.f / 720));
  return scale * (1 + r * (1 + r * (1.f / 2 + r * (1.f / 6 + r * tail))));
}

/* Where a command leads in the end, and whether it leaves the axis to coast. */
WIDE static void aim(const Axis a, const float *restrict own, const float *restrict other,
                     size_t count, float *restrict targets, float *restrict coasts) {
  for (size_t i = 0; i < count; i++) {
    const float u = fabsf(own[i]) < a.dead_band ? 0 : own[i];
    const float gain = u < 0 ? a.back.gain : a.ahead.gain;
    targets[i] = gain * u * exponential(-a.drag * fabsf(other[i])) + a.pull * other[i];
    coasts[i] = u == 0 ? 1 : 0;
  }
}

/* The values after a time; the distances are added. First at the limit, then by the lag. */
WIDE static void advance(const Axis a, const float *restrict targets, const float *restrict coasts,
                         float time, size_t count, float *restrict values,
                         float *restrict distances) {
  const float pace = 1 / a.lag;
  for (size_t i = 0; i < count; i++) {
    const float value = values[i], target = targets[i], size = fabsf(value);
    const float gap = target - value, wide = fabsf(gap);
    const float push = target < 0 ? a.back.speed_up : a.ahead.speed_up;
    const float coast = value < 0 ? a.back.coast : a.ahead.coast;
    const float brake = value < 0 ? a.back.brake : a.ahead.brake;
    const float hold = (coasts[i] > 0 ? coast : brake) / (1 + a.fade * size);
    /* The share of the time for which it slows. Through zero, it then speeds up. */
    const float through = least(size / (hold * time), 1), towards = gap * value < 0 ? 1 : 0;
    const float limit = push + (target * value < 0 ? through : towards) * (hold - push);
    const float limited = least(most(wide / limit - a.lag, 0), time);
    const float middle = wide - limit * limited;
    const float left = middle * exponential((limited - time) * pace);
    const float behind = (wide + middle) * limited / 2 + a.lag * (middle - left);
    values[i] = target - copysignf(left, gap);
    distances[i] += target * time - copysignf(behind, gap);
  }
}

/* A row is one axis of one member. Each array but `commands` has `rows` of `count` stretches. */
typedef struct {
  const float *commands, *start, *measured, *trust;
  float *means, *ends, step;
  size_t rows, count, lead, steps, past;
} Task;

/* `scratch` has room for three rows. */
static void follow_row(const Task *t, const Axis axis, size_t row, float *scratch) {
  const size_t count = t->count, part = row % 2;
  float *values = scratch, *targets = values + count, *coasts = targets + count;
  /* A command that is so many whole steps late arrives after `first` of a step. */
  const size_t whole = least(t->lead - 1, axis.delay > 0 ? floorf(axis.delay / t->step) : 0);
  const float first = least(most(axis.delay - t->step * whole, 1e-6f), t->step - 1e-6f);
  const float *command = t->commands + (t->lead - whole - 1) * 2 * count;
  memcpy(values, t->start + row * count, count * sizeof(float));
  aim(axis, command + part * count, command + !part * count, count, targets, coasts);
  for (size_t step = 0; step < t->steps; step++) {
    const size_t at = (step * t->rows + row) * count;
    float *means = memset(t->means + at, 0, count * sizeof(float));
    advance(axis, targets, coasts, first, count, values, means);
    command += 2 * count;
    aim(axis, command + part * count, command + !part * count, count, targets, coasts);
    advance(axis, targets, coasts, t->step - first, count, values, means);
    for (size_t i = 0; i < count; i++) means[i] /= t->step;
    const float share = most(t->trust[row], 1.f / (step + 1));
    for (size_t i = 0; step < t->past && i < count; i++)
      values[i] += share * (t->measured[at + i] - means[i]);
    memcpy(t->ends + at, values, count * sizeof(float));
  }
}

typedef struct {
  float *data;
  size_t size;
} Array;

static int lend(PyObject *object, Array *array, int flags) {
  Py_buffer view;
  if (PyObject_GetBuffer(object, &view, PyBUF_C_CONTIGUOUS | PyBUF_FORMAT | flags)) return 0;
  const bool fits = view.format[0] == 'f';
  *array = (Array){view.buf, view.len / sizeof(float)};
  PyBuffer_Release(&view);
  if (!fits) PyErr_SetString(PyExc_TypeError, "an array is not of float32");
  return fits;
}

static int given(PyObject *object, void *array) { return lend(object, array, 0); }
static int result(PyObject *object, void *array) { return lend(object, array, PyBUF_WRITABLE); }

static PyObject *py_follow(PyObject *self, PyObject *args) {
  Array axes, commands, start, measured, trust, means, ends;
  float step;
  if (!PyArg_ParseTuple(args, "O&O&O&O&O&fO&O&", given, &axes, given, &commands, given, &start,
                        given, &measured, given, &trust, &step, result, &means, result, &ends))
    return NULL;
  if (!start.size) Py_RETURN_NONE;
  const size_t rows = axes.size * sizeof(float) / sizeof(Axis);
  const size_t count = rows ? start.size / rows : 0, steps = means.size / start.size;
  const size_t known = count ? commands.size / (2 * count) : 0;
  if (!(known > steps && rows * count == start.size && trust.size == rows &&
        ends.size == means.size && step > 0)) {
    PyErr_SetString(PyExc_ValueError, "the arrays' sizes do not fit");
    return NULL;
  }
  const Task task = {commands.data, start.data,    measured.data, trust.data,
                     means.data,    ends.data,     step,          rows,
                     count,         known - steps, steps,         measured.size / start.size};
  float *scratch = PyMem_Malloc(3 * count * sizeof(float));
  if (!scratch) return PyErr_NoMemory();
  for (size_t row = 0; row < rows; row++) follow_row(&task, ((Axis *)axes.data)[row], row, scratch);
  PyMem_Free(scratch);
  Py_RETURN_NONE;
}

static PyMethodDef methods[] = {{"follow", py_follow, METH_VARARGS, NULL}, {0}};
static PyModuleDef module = {PyModuleDef_HEAD_INIT, .m_name = "stretches", .m_methods = methods};

PyMODINIT_FUNC PyInit_stretches(void) { return PyModuleDef_Init(&module); }
