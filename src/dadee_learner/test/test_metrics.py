import numpy as np
import pytest

from dadee_core.errors import DataError
from dadee_core.model import Prediction
from dadee_learner import metrics


@pytest.mark.parametrize("seed", range(8))
def test_scores_agree_with_uncertainty_toolbox(seed):
    toolbox = pytest.importorskip("uncertainty_toolbox")
    random = np.random.default_rng(seed)
    mean, deviation = random.normal(size=300), 10 ** random.uniform(-2, 1, 300)
    y = mean + deviation * random.standard_t(4, 300) * random.uniform(0.3, 2)
    ours, theirs = (y, mean, deviation**2), (mean, deviation, y)
    padded = (mean, np.sqrt(deviation**2 + 0.01), y)
    accuracy = toolbox.prediction_error_metrics(mean, y)
    levels, observed = toolbox.get_proportion_lists_vectorized(*theirs, num_bins=101)
    for own, reference in (
        (metrics.mse(y, mean), accuracy["rmse"] ** 2),
        (metrics.nll(*ours), toolbox.nll_gaussian(*theirs)),
        (metrics.msll(*ours), toolbox.nll_gaussian(*padded)),
        (metrics.crps(*ours), toolbox.crps_gaussian(*theirs)),
        (metrics.sharpness(deviation**2), toolbox.sharpness(deviation)),
        (metrics.coverage(*ours, level=0.8), toolbox.get_proportion_in_interval(*theirs, 0.8)),
        (metrics.rmsce(*ours), toolbox.root_mean_squared_calibration_error(*theirs, num_bins=101)),
        (np.array(metrics.calibration_curve(*ours)), np.array([levels, observed])),
    ):
        assert own == pytest.approx(reference, rel=1e-9)


def test_a_certain_prediction_is_scored_by_its_error():
    certain = ([1.0, 4.0], [1.0, 2.0], [0.0, 0.0])
    assert (metrics.crps(*certain), metrics.coverage(*certain)) == (1.0, 0.5)
    assert metrics.msll(*certain) == pytest.approx(100 + np.log(0.02 * np.pi) / 2)
    with pytest.raises(DataError, match="variance of zero"):
        metrics.nll(*certain)


def test_sensitivity_sums_the_variances_slopes():
    class Parabola:
        def predict(self, x):
            return Prediction(0 * x, x**2, 0 * x)

    assert metrics.sensitivity(Parabola(), [1.0, -2.0], 1e-6) == pytest.approx(6, abs=1e-4)
    with pytest.raises(DataError, match="not all zero"):
        metrics.sensitivity(Parabola(), [1.0], 0)


@pytest.mark.parametrize(
    ("arrays", "message"),
    [
        (([1, 2], [[1], [2]], [1, 1]), "one shape"),
        (([1, np.nan], [1, 2], [1, 1]), r"y\[1\] is nan"),
        (([1, 2], [1, 2], [1, -0.001]), "negative"),
        (([], [], []), "nothing to score"),
    ],
)
@pytest.mark.parametrize("score", [metrics.nll, metrics.msll, metrics.rmsce, metrics.crps])
def test_bad_arrays_are_refused_with_the_cause(score, arrays, message):
    with pytest.raises(DataError, match=message):
        score(*arrays)
