from dataclasses import replace

import numpy as np
import pytest

from dadee_core._dynamics.prior import Prior
from dadee_core.errors import DadeeError
from dadee_core.model import DynamicsModel, NetworkStack
from dadee_core.settings import LearnerSettings
from dadee_learner._fitting.named_models import NamedModels


def test_a_name_is_saved_again_only_for_the_same_networks_and_response(tmp_path):
    response, stack = Prior(LearnerSettings()).response(1), NetworkStack(1, (3, 9), np.zeros(36))
    shape = {"period": 0.1, "velocity_history": 1, "command_history": 0}
    model = DynamicsModel(members=stack, variance=None, response=response, **shape)
    named = NamedModels(tmp_path)
    assert named.save("dry", model, False) == named.save("dry", model, False)
    other = replace(response, sideways=response.sideways + 0.1)
    for change in ({"response": other}, {"response": None}, {"variance": stack}):
        with pytest.raises(DadeeError, match="exists"):
            named.save("dry", replace(model, **change), False)
