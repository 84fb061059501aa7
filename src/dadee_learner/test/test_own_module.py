"""A user's torch module as the members of an offline estimator."""

import numpy as np
import pytest
import torch
from torch import nn

from dadee_core.errors import DadeeError
from dadee_learner import load_estimator, make_estimator


def network(width=32, outputs=1):
    layers = nn.Linear(1, width), nn.SiLU(), nn.Linear(width, width), nn.SiLU()
    return nn.Sequential(*layers, nn.Linear(width, outputs))


def task(seed, count=600):
    random = np.random.default_rng(seed)
    x = random.uniform(-3, 3, count)
    return x, 50 * np.sin(x) + random.normal(0, 2 + 8 * (x > 0))


def test_it_is_calibrated_follows_the_noise_doubts_the_unseen_and_survives_a_file(tmp_path):
    module = network()
    before, state = module[0].weight.detach().clone(), torch.get_rng_state()
    estimator = make_estimator("dadee", module=module, members=5, epochs=120).fit(*task(0))
    assert torch.equal(module[0].weight, before) and torch.equal(torch.get_rng_state(), state)
    x, y = task(1, 2000)
    p = estimator.predict(x)
    assert np.sqrt(np.mean((p.mean - 50 * np.sin(x)) ** 2)) < 3
    assert 0.82 < np.mean(np.abs(y - p.mean) < 1.645 * np.sqrt(p.variance)) < 0.97
    assert p.aleatoric[x > 1].mean() > 5 * p.aleatoric[x < -1].mean()
    assert estimator.predict([-9.0, 9.0]).epistemic.mean() > 10 * p.epistemic.mean()

    estimator.save(path := tmp_path / "mine.npz")
    assert np.array_equal(load_estimator(path, network()).predict(x).variance, p.variance)
    for other, cause in ((None, "with a module; pass one"), (network(8), "another module")):
        with pytest.raises(DadeeError, match=cause):
            load_estimator(path, other)


@pytest.mark.parametrize(
    ("name", "module", "cause"),
    [
        ("gp", network(), "'gp' takes no module; these do: dadee, anchored, ensemble"),
        ("dadee", "mlp", "must be a torch.nn.Module"),
        ("dadee", nn.Tanh(), "needs reset_parameters"),
        ("ensemble", network(outputs=2), r"must give \(\d+, 1\)"),
        ("anchored", nn.Linear(3, 1), r"fails on \(\d+, 1\) inputs"),
    ],
)
def test_a_module_that_does_not_fit_is_refused_with_the_cause(name, module, cause):
    with pytest.raises(DadeeError, match=cause):
        make_estimator(name, module=module, epochs=1).fit(*task(0, 40))
