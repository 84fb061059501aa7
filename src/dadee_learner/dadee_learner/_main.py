"""Entry points. They import nothing slow, so that signals are handled from the start."""

from dadee_core._ros.process import run_node


def replay_buffer() -> int:
    return run_node("dadee_learner._ros.replay_buffer_node", "ReplayBufferNode")


def learner() -> int:
    return run_node("dadee_learner._ros.learner_node", "LearnerNode")
