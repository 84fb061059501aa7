import signal

import pytest

from dadee_lab._scripts.killed_controller_over_ros import try_once


@pytest.mark.parametrize("failure", [signal.SIGKILL, signal.SIGSTOP])
def test_a_base_that_holds_its_command_is_stopped_before_the_wall(failure, domain, tmp_path):
    outcome = try_once(4, failure, tmp_path)
    assert outcome.speed * 3 > outcome.gap > 1  # it would have hit
    assert outcome.least_gap > 0.08
