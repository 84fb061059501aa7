"""A run of our own stack as its bag holds it: settings, world, models and steps."""

import json
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from cbf_controller.analysis import RuleInput, read_decision, read_rule_input
from cbf_controller.decision import Decision
from dadee_core._settings.declaration import declarations
from dadee_core._settings.migration import migrated
from dadee_core.errors import DataError, ModelError
from dadee_core.model import DynamicsModel, _from_message
from dadee_core.settings import _NODES, ControllerSettings
from dadee_core.world import World, _read_world_text
from dadee_tools._bags.bag import Bag
from dadee_tools._bags.decoding import Decoder
from dadee_tools._bags.learnt import controllers_words
from dadee_tools._bags.message_types import DIAGNOSTICS, MODEL, RECORDED_STEP, SETUP, STATE, TRUTH
from dadee_tools._bags.records import Record

_SETUP_VERSION = 1
_NOT_CARRIED = ("world", "model", "shadow")  # they belong to the machine or the run


class RecordedSetup(NamedTuple):
    parameters: dict[str, dict[str, Any]]  # by node
    world: str  # the controller's, as text

    @classmethod
    def of(cls, bag: Bag, records: Iterable[Record] | None = None) -> "RecordedSetup":
        """`records` are the bag's setup messages, if they have been read already."""
        if records is None:
            records = bag.read(lambda topic: topic.type == SETUP)
        parameters, world, decode = {}, "", Decoder(bag)
        for topic, _, data in records:
            if (setup := decode(topic, data)) is None or setup.node not in _NODES:
                continue
            if setup.format_version != _SETUP_VERSION:
                raise DataError(f"{bag.path}: its settings are of a later release's format")
            try:
                known, values = declarations(_NODES[setup.node]), json.loads(setup.parameters)
                parameters[setup.node] = {
                    name: value
                    for name, value in migrated(values).items()
                    if name in known and name not in _NOT_CARRIED
                }
            except (ValueError, AttributeError):
                bag.warn(f"{bag.path}: the settings of {setup.node} are damaged")
            world = setup.world if setup.node == "controller" else world
        return cls(parameters, world)

    def shared_values(self) -> dict[str, Any]:
        """Those of the nodes that a replay starts."""
        nodes = (
            self.parameters.get(node, {}) for node in ("replay_buffer", "learner", "controller")
        )
        return {name: value for values in nodes for name, value in values.items()}

    def controller(self) -> tuple[ControllerSettings, World] | None:
        if "controller" not in self.parameters:
            return None
        world = _read_world_text(self.world, "the recorded world") if self.world else World()
        return ControllerSettings(**self.parameters["controller"]), world


def recorded_words(bag: Bag) -> str | None:
    """The last that the bag's first controller said it had learnt."""
    decode, said = Decoder(bag), dict[str, str]()
    for topic, _, data in bag.read(lambda topic: topic.type == DIAGNOSTICS):
        if message := decode(topic, data):
            said |= controllers_words(message)
    return next(iter(said.values()), None)


class Step(NamedTuple):
    decision: Decision
    compute_time: float
    model: DynamicsModel | None  # the one that it used, if the bag has it
    truth: Any  # the simulator's latest, if there is one
    given: RuleInput | None = None


def recorded_steps(bag: Bag) -> Iterator[Step]:
    """Of the first controller in the bag. A model may arrive a little after its first use."""
    steps = RECORDED_STEP if any(kind == RECORDED_STEP for _, kind in bag.topics) else STATE
    decode, own, truth = Decoder(bag), "", None
    models: dict[int, DynamicsModel] = {}
    waiting: list[Step] = []

    def release(patience: int) -> Iterator[Step]:
        while waiting:
            version = waiting[0].decision.model_version
            if version and version not in models and len(waiting) <= patience:
                return
            yield waiting.pop(0)._replace(model=models.get(version))

    for topic, _, data in bag.read(lambda topic: topic.type in (steps, MODEL, TRUTH)):
        namespace = topic.name.rpartition("/")[0]
        own = own or namespace
        if namespace != own:
            bag.warn(f"{bag.path}: holds several stacks; only that in {own} is used")
        elif (message := decode(topic, data)) is None:
            continue
        elif topic.type == TRUTH:
            truth = message
        elif topic.type == STATE:
            waiting.append(Step(read_decision(message), message.compute_time, None, truth))
        elif topic.type == RECORDED_STEP:
            state, given = message.state, read_rule_input(message)
            waiting.append(Step(read_decision(state), state.compute_time, None, truth, given))
        else:
            try:
                models.pop(message.version, None)  # a restarted learner counts from one again
                models[message.version] = _from_message(message)
            except ModelError as fault:
                bag.warn(f"{bag.path}: model {message.version} cannot be used: {fault}")
            for old in list(models)[:-20]:
                del models[old]
        yield from release(50)
    yield from release(0)
