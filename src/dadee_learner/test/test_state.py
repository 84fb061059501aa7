"""What the buffer and the learner keep on disk. Closing without a save stands for a kill."""

import json
import os
import shutil
from pathlib import Path

import numpy as np
import pytest
from driven import Base, driven, wander

from dadee_core._storage.state import StateFiles
from dadee_core.errors import DadeeError
from dadee_core.model import load_model, save_model
from dadee_core.settings import BufferSettings, LearnerSettings
from dadee_learner._data.kept_buffer import KeptBuffer
from dadee_learner._data.transition_file import Place
from dadee_learner._fitting.learning import Learning

SAMPLES = Path(__file__).with_name("samples") / "state_v1"
SAMPLES_2 = SAMPLES.with_name("state_v2")
SMALL = {"members": 2, "hidden_layers": 1, "hidden_units": 6, "seed": 20}
SIZES = (14, 6, 9)


@pytest.fixture
def restart(tmp_path):
    """Makes a buffer or a learner on the same folder, once the last of its kind has gone."""
    held = {}

    def make(kind, **settings):
        if kind in held:
            held[kind].close()
        held[kind] = files = StateFiles(tmp_path, kind, print)
        if kind == "learner":
            return Learning(LearnerSettings(**SMALL | settings), files)
        return KeptBuffer(BufferSettings(**settings), files)

    make.files = held
    yield make
    for files in held.values():
        files.close()


def drive(buffer, start, seconds):
    for tick in range(round(start * 10), round((start + seconds) * 10)):
        time = tick / 10
        buffer.add_command(time, (0.5 * np.cos(time + 0.05), 0.0))
        buffer.add_pose(time, (0.5 * np.sin(time), 0.0, 0.0))
    return buffer


def learn(learning, buffer, rounds=1):
    learning.add(*buffer.after(learning.place))
    for _ in range(rounds):
        learning.keep(learning.trainer.train())
    return learning


def same(one, other):
    return all(map(np.array_equal, one._columns(), other._columns()))


def weights(model):
    return model.members.parameters.tolist() + model.variance.parameters.tolist()


def same_weights(one, other):
    return all(np.array_equal(one[n], other[n]) for n in ("members", "variance", "responses"))


def test_the_buffer_comes_back_with_its_numbering(restart):
    before = drive(restart("replay_buffer", capacity=50), 0, 9)
    before.save()
    after = restart("replay_buffer", capacity=50)
    assert after.total == before.total > len(after) == 50
    assert same(after.since(0), before.since(0))
    news, place = drive(after, 20, 3).after(before.place)
    assert (news.stamps.min() > 20, place.next) == (True, before.total + len(news))


def test_pages_add_up_to_the_whole(restart):
    buffer, place, stamps = drive(restart("replay_buffer", capacity=50), 0, 9), Place(), []
    for size in (20, 20, 10, 0):
        page, place = buffer.after(place, 20)
        assert len(page) == size
        stamps += page.stamps.tolist()
    assert (stamps, place) == (buffer.since(0).stamps.tolist(), buffer.place)


@pytest.mark.parametrize("seed", range(20, 25))
def test_no_order_of_saves_and_kills_repeats_a_transition(seed, restart):
    random = np.random.default_rng(seed)
    buffer, learning = restart("replay_buffer"), restart("learner")
    for turn in range(60):
        drive(buffer, 2 * turn, 2)
        if random.random() < 0.7:
            learn(learning, buffer, rounds=0)
        for part in (buffer, learning):
            if random.random() < 0.3:
                part.save()
        buffer = restart("replay_buffer") if random.random() < 0.3 else buffer
        learning = restart("learner") if random.random() < 0.3 else learning
    stamps = learn(learning, buffer, rounds=0).trainer._data.stamps
    assert len(stamps) > 300
    assert np.diff(stamps).min() > 0.05


def test_what_follows_a_kill_is_read_although_its_numbers_were_used(restart):
    buffer = drive(restart("replay_buffer"), 0, 3)
    buffer.save()
    ahead = drive(buffer, 3, 10).place
    news = drive(after := restart("replay_buffer"), 20, 3).after(ahead)[0]
    assert news.stamps.tolist() == [stamp for stamp in after.since(0).stamps if stamp > 20] != []


@pytest.mark.parametrize(
    ("settings", "converted", "aside"),
    [
        ({"capacity": 20_000}, True, False),
        ({"capacity": 20}, True, True),
        ({"velocity_history": 1, "command_history": 2}, True, True),
        ({"command_history": 5}, False, True),
        ({"rate": 20}, False, True),
        ({"features": "pose"}, False, True),
    ],
)
def test_other_settings_convert_the_buffer_or_set_it_aside(
    settings, converted, aside, restart, tmp_path
):
    drive(restart("replay_buffer"), 0, 6).save()
    original = (tmp_path / "replay_buffer.npz").read_bytes()
    count = len(buffer := restart("replay_buffer", **settings))
    assert bool(count) == converted
    if converted:
        direct = drive(KeptBuffer(BufferSettings(**settings), StateFiles(None, "", print)), 0, 6)
        assert direct.since(0)[-count:].features == pytest.approx(buffer.since(0).features)
    assert ("aside-1" in restart.files["replay_buffer"].warning) == aside
    drive(buffer, 10, 3).save()
    assert [path.read_bytes() for path in tmp_path.glob("*aside*")] == [original] * aside


def test_the_learner_goes_on_from_its_weights(restart):
    buffer = drive(restart("replay_buffer"), 0, 20)
    before = learn(restart("learner"), buffer, rounds=3)
    before.save()
    after = restart("learner")
    assert (after.model.version, after.trainer.due, after.place) == (3, False, buffer.place)
    assert weights(after.model) == weights(before.model)
    assert after.model.describe() == before.model.describe()
    assert same_weights(after.trainer._snapshot().arrays, before.trainer._snapshot().arrays)
    assert learn(after, drive(buffer, 20, 3)).model.version == 4
    assert after.model.transitions == len(buffer)


@pytest.mark.parametrize(
    ("settings", "aside"),
    [
        ({"hidden_units": 7}, {"weights"}),
        ({"max_speed": 0.5}, {"weights"}),
        ({"command_history": 5}, {"weights", "model", "transitions"}),
    ],
)
def test_other_settings_set_aside_what_the_learner_cannot_use(settings, aside, restart, tmp_path):
    learn(restart("learner"), drive(restart("replay_buffer"), 0, 9), rounds=3).save()
    originals = {(tmp_path / f"learner_{name}.npz").read_bytes() for name in aside}
    learning = restart("learner", **settings)
    assert learning.trainer.given is learning.model
    assert (learning.model is None, learning.trainer._version) == ("model" in aside, 3)
    restart("learner", **settings)
    assert {path.read_bytes() for path in tmp_path.glob("*aside*")} == originals


def with_header(path, **changes):
    with np.load(path) as archive:
        arrays = dict(archive)
    np.savez(path, **arrays | {"header": json.dumps(json.loads(str(arrays["header"])) | changes)})


def with_arrays(path, change):
    with np.load(path) as archive:
        arrays = {name: change(array) for name, array in archive.items() if name != "header"}
        np.savez(path, header=archive["header"], **arrays)


@pytest.mark.parametrize(
    "sample",
    sorted([*SAMPLES.iterdir(), *SAMPLES_2.iterdir()]),
    ids=lambda path: f"{path.parent.name} {path.stem}",
)
@pytest.mark.parametrize(
    "damage",
    [
        lambda path: os.truncate(path, path.stat().st_size // 2),
        lambda path: with_header(path, format_version=3),
        lambda path: with_header(path, next="many", version="many"),
        lambda path: with_header(path, next=2.0, start=2.0, members={"count": 2.0, "sizes": SIZES}),
        lambda path: with_arrays(path, lambda array: array * np.nan),
        lambda path: with_arrays(path, lambda array: array[..., :-1]),
    ],
    ids=["cut", "newer", "header", "fraction", "nan", "shape"],
)
def test_a_damaged_file_is_set_aside_and_the_rest_comes_back(sample, damage, restart, tmp_path):
    shutil.copytree(sample.parent, tmp_path, dirs_exist_ok=True)
    damage(tmp_path / sample.name)
    damaged = (tmp_path / sample.name).read_bytes()
    buffer, learning = restart("replay_buffer"), restart("learner")
    assert sum(sample.name in files.warning for files in restart.files.values()) == 1
    assert bool(learning.model) == (sample.stem != "learner_model")
    learn(learning, drive(buffer, 20, 5)).save(), buffer.save()
    assert learning.trainer._version == 3
    assert [path.read_bytes() for path in tmp_path.glob("*aside*")] == [damaged]


@pytest.mark.parametrize("samples", [SAMPLES, SAMPLES_2], ids=lambda path: path.name)
def test_the_samples_open_whole(samples, restart, tmp_path):
    shutil.copytree(samples, tmp_path, dirs_exist_ok=True)
    buffer, learning = restart("replay_buffer"), restart("learner")
    assert (buffer.total, learning.model.version) == (23, 2)
    assert same(buffer.since(0), learning.trainer._data)
    assert buffer.since(0).commands[0] == pytest.approx((0.5 * np.cos(0.45), 0))
    assert not len(buffer.after(learning.place)[0])
    assert weights(learning.model) == weights(load_model(samples / "learner_model.npz"))
    assert not any(files.warning for files in restart.files.values())
    assert not list(tmp_path.glob("*aside*"))


def test_the_learner_goes_on_from_the_weights_of_format_2(restart, tmp_path):
    shutil.copytree(SAMPLES_2, tmp_path, dirs_exist_ok=True)
    learning = restart("learner")
    with np.load(SAMPLES_2 / "learner_weights.npz") as stored:
        assert same_weights(learning.trainer._snapshot().arrays, stored)
    assert (learning.trainer.given, len(learning.model.response)) == (None, 2)
    assert learn(learning, drive(restart("replay_buffer"), 20, 3)).model.version == 3


@pytest.mark.parametrize("restarts", [False, True])
def test_a_model_of_format_1_drives_until_the_learner_has_its_own(restarts, restart, tmp_path):
    shutil.copytree(SAMPLES, tmp_path, dirs_exist_ok=True)
    buffer, learning = restart("replay_buffer"), restart("learner")
    assert (learning.trainer.given, learning.model.response) == (learning.model, None)
    with np.load(SAMPLES / "learner_weights.npz") as stored:
        hidden = np.s_[:, : (SIZES[0] + 1) * SIZES[1]]
        taken = learning.trainer._snapshot().arrays["members"]
        assert np.array_equal(taken[hidden], stored["members"][hidden])
    versions = []
    for start in range(20, 34, 2):
        if restarts and start == 24:
            learning.save()
            learning = restart("learner")
        versions.append(learn(learning, drive(buffer, start, 2)).model.version)
    assert (versions[0], versions[-1]) == (2, 9)
    assert (learning.trainer.given, learning.model.transitions) == (None, len(buffer))
    assert load_model(tmp_path / "learner_model.npz").response
    assert not list(tmp_path.glob("*aside*"))


def test_data_from_before_a_change_does_not_count_after_a_restart_either(restart):
    data = driven((Base(), wander(30, 20)), (Base(gain=0.5), wander(16, 21)))
    learning = restart("learner", members=5)
    for start in range(0, 400, 20):
        learning.add(data[start : start + 20], Place(next=start + 20))
        learning.keep(learning.trainer.train())
    counted = learning.model.transitions
    assert (learning.trainer.changes, counted < 130) == (1, True)
    learning.save()
    for start in (400, 420):
        learning = restart("learner", members=5)
        learning.add(data[start : start + 20], Place(next=start + 20))
        learning.keep(learning.trainer.train())
        learning.save()
    assert (learning.model.transitions, len(learning.trainer._data)) == (counted + 40, 440)


def test_a_starting_model_yields_to_the_state_unless_it_is_a_new_one(restart, tmp_path):
    buffer, start = drive(restart("replay_buffer"), 0, 20), str(tmp_path / "start.npz")
    shutil.copy(SAMPLES / "learner_model.npz", start)
    learning = restart("learner", model=start)
    assert learning.model.version == 1
    while learning.trainer.given:
        learn(learning, drive(buffer, 20 + 3 * learning.trainer._version, 3))
    learnt, learning = learning.model, restart("learner", model=start)
    assert weights(learning.model) == weights(learnt)
    save_model(learn(learning, buffer).model, start)
    newer = restart("learner", model=start)
    assert newer.trainer.given.version == learning.model.version + 1


def test_a_loaded_model_outlasts_a_restart_and_a_reset_nothing_else(restart):
    buffer = drive(restart("replay_buffer"), 0, 9)
    learning = learn(restart("learner"), buffer)
    first = load_model(learning.save_model("first"))
    assert learning.save_model("first.npz").name == "first.npz"
    with pytest.raises(DadeeError, match="exists; choose another name"):
        learn(learning, buffer).save_model("first")
    learning.load_model("first"), learning.save(), buffer.save()
    learning = restart("learner")
    assert (learning.trainer.given.version, weights(learning.model)) == (3, weights(first))

    assert learning.reset()
    learning = restart("learner")
    assert (learning.model, learning.clearing, len(learning.trainer._data)) == (None, True, 0)
    assert buffer.clear()
    assert len(buffer) == len(restart("replay_buffer")) == 0
    learning.note_cleared()
    learning = learn(restart("learner"), drive(restart("replay_buffer"), 0, 9))
    assert (learning.model.version, weights(learning.model)) == (4, weights(first))


@pytest.mark.parametrize(
    "name",
    ["", "..", "../learner_model", "a/b", "{}/out", ".hidden", "a\n", "a\0", "é", "a" * 65, "~"],
)
def test_a_name_that_is_a_path_or_odd_is_refused(name, restart, tmp_path):
    shutil.copytree(SAMPLES, tmp_path, dirs_exist_ok=True)
    learning = restart("learner")
    before = set(tmp_path.rglob("*"))
    for service in (learning.save_model, learning.load_model):
        with pytest.raises(DadeeError, match="is not a model's name"):
            service(name.format(tmp_path))
    assert set(tmp_path.rglob("*")) == before


@pytest.mark.parametrize("link", ["saved-models", "saved-models/kept.npz"])
def test_links_are_not_followed(link, restart, tmp_path, tmp_path_factory):
    shutil.copytree(SAMPLES, tmp_path, dirs_exist_ok=True)
    outside = tmp_path_factory.mktemp("outside")
    for name in ("kept.npz", ".kept.npz.1.partial"):
        (outside / name).write_text("the user's")
    (tmp_path / link).parent.mkdir(exist_ok=True)
    (tmp_path / link).symlink_to(outside / link.partition("/")[2])
    learning = restart("learner")
    for service in (lambda name: learning.save_model(name, overwrite=True), learning.load_model):
        with pytest.raises(DadeeError, match="symbolic link"):
            service("kept")
    assert [path.read_text() for path in outside.iterdir()] == ["the user's"] * 2


def test_the_services_say_why_they_cannot_act(restart, tmp_path):
    with pytest.raises(DadeeError, match="'state_dir' names no folder"):
        Learning(LearnerSettings(), StateFiles(None, "learner", print)).load_model("any")
    learning = restart("learner", rate=20)
    with pytest.raises(DadeeError, match="no model yet"):
        learning.save_model("any")
    shutil.copytree(SAMPLES, tmp_path / "saved-models")
    for name, cause in (
        ("absent", "saved: learner_model, "),
        ("learner_model", "is for 10 Hz"),
        ("replay_buffer", "not a robot's model"),
    ):
        with pytest.raises(DadeeError, match=cause):
            learning.load_model(name)
    assert learning.model is None
