"""The baseline cbfpy: its compiled QP for a known unicycle, with the paper's two barriers."""

import importlib.util
import os
from collections.abc import Callable
from typing import Any

import numpy as np

from dadee_core._base.types import Array
from dadee_core._geometry.quadratic import QuadraticBarriers
from dadee_core.settings import ControllerSettings
from dadee_core.world import World

# What its README advises for a CPU.
_ADVICE = {
    "JAX_PLATFORMS": "cpu",
    "JAX_ENABLE_X64": "1",
    "XLA_FLAGS": "--xla_cpu_multi_thread_eigen=false",
    "OPENBLAS_NUM_THREADS": "1",
}
_TOLERANCES = {"qpax": 1e-3, "elastiqp": 1e-5}  # the default, and the loosest that is advised
_WARM_UP = 200  # calls; the first one compiles

Filter = Callable[[Array, Array], Array]  # the pose and the wish, to the command


def cbfpy_filters(settings: ControllerSettings, world: World) -> dict[str, Filter]:
    """One for each of its solvers that is installed, ready to be timed."""
    if not importlib.util.find_spec("cbfpy"):
        return {}
    os.environ.update(_ADVICE)
    import jax

    # These two are read when JAX is imported, which cvxpy may have done already.
    jax.config.update("jax_platforms", "cpu")
    jax.config.update("jax_enable_x64", True)
    return {
        backend: _compiled(settings, world, backend)
        for backend in _TOLERANCES
        if importlib.util.find_spec(backend)
    }


def _compiled(settings: ControllerSettings, world: World, backend: str) -> Filter:
    import jax.numpy as jnp
    from cbfpy import CBF, CBFConfig

    paper = QuadraticBarriers(world, settings.footprint, settings.lookahead)
    centers, axes, a, b, sides = (
        part.ravel() for part in (paper._centers, paper._to_world, paper._a, paper._b, paper._sides)
    )

    class Unicycle(CBFConfig):
        def f(self, pose: Any) -> Any:
            return jnp.zeros(3)

        def g(self, pose: Any) -> Any:
            return jnp.array([[jnp.cos(pose[2]), 0.0], [jnp.sin(pose[2]), 0.0], [0.0, 1.0]])

        def h_1(self, pose: Any) -> Any:
            x = pose[0] + settings.lookahead * jnp.cos(pose[2]) - centers.real
            y = pose[1] + settings.lookahead * jnp.sin(pose[2]) - centers.imag
            along, across = x * axes.real + y * axes.imag, y * axes.real - x * axes.imag
            return sides * ((along / a) ** 2 + (across / b) ** 2 - 1)

    most = np.array([settings.max_speed, settings.max_turn_rate])
    config = Unicycle(3, 2, -most, most, solver_tol=_TOLERANCES[backend], backend=backend)
    compiled = CBF.from_config(config).safety_filter

    def safe_command(pose: Array, wish: Array) -> Array:
        return np.asarray(compiled(pose, wish))

    for _ in range(_WARM_UP):
        safe_command(np.array(world.start), most)
    return safe_command
