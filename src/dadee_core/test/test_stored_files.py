import io
import os
import shutil
import zipfile
from pathlib import Path

import numpy as np
import pytest

from dadee_core._storage.archive import open_archive
from dadee_core._storage.files import write_atomically
from dadee_core._storage.state import StateFiles, state_folder
from dadee_core.errors import DataError, ModelError, SettingsError
from dadee_core.model import load_model

SAMPLE = Path(__file__).with_name("samples") / "model_v1.npz"


def with_members(path, shape, size, kind="<f4", method=zipfile.ZIP_DEFLATED):
    """The sample, but for an array that claims a shape and holds `size` zero bytes."""
    content = io.BytesIO()
    description = {"descr": kind, "fortran_order": False, "shape": shape}
    np.lib.format.write_array_header_1_0(content, description)
    with zipfile.ZipFile(SAMPLE) as sample, zipfile.ZipFile(path, "w", method, True, 1) as archive:
        archive.writestr("header.npy", sample.read("header.npy"))
        archive.writestr("members.npy", content.getvalue() + bytes(size))


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda path: with_members(path, (17 * 2**20,), 68 * 2**20), "unpacks to 68.0 MiB"),
        (lambda path: with_members(path, (2**40,), 8), "too short for its shape"),
        (lambda path: with_members(path, (2**40,), 8, "<U0"), "too short for its shape"),
        (lambda path: with_members(path, (1,), 8, "<c8"), "of the type complex64"),
        (lambda path: with_members(path, (2,), 8, method=zipfile.ZIP_BZIP2), "not packed as"),
        (lambda path: (path.touch(), os.truncate(path, 2**30)), "the limit is 64 MiB"),
        (lambda path: np.savez(path, header=" " * 2**19), "has a header of 2.0 MiB"),
        (os.mkfifo, "not a regular file"),
    ],
)
def test_a_file_that_would_take_all_memory_or_time_is_refused(make, cause, tmp_path):
    make(tmp_path / "model.npz")
    with pytest.raises(ModelError, match=cause):
        load_model(tmp_path / "model.npz")


def test_a_higher_limit_lets_no_small_archive_unpack_to_a_huge_one(tmp_path):
    with_members(path := tmp_path / "model.npz", (17 * 2**20,), 68 * 2**20)
    with pytest.raises(ModelError, match="unpacks to"), open_archive(path, "model", 2**32):
        pass


def writes(text):
    return lambda path: write_atomically(path, text)


def refuses(path):
    raise DataError(f"{path}: is damaged")


def test_a_node_clears_its_own_leftovers_and_admits_no_twin(tmp_path):
    for name in (".learner_model.npz.7.partial", ".controller_model.npz.8.partial"):
        (tmp_path / name).touch()
    first = StateFiles(tmp_path, "learner", print)
    assert [path.name for path in tmp_path.glob(".*")] == [".controller_model.npz.8.partial"]
    with pytest.raises(SettingsError, match="another learner is using"):
        StateFiles(tmp_path, "learner", print)
    first.close()
    StateFiles(tmp_path, "learner", print).close()


def test_what_is_set_aside_replaces_nothing(tmp_path):
    files = StateFiles(tmp_path, "node", print)
    for text in (b"first", b"second"):
        files.save("node.npz", writes(text))
        assert files.restore("node.npz", refuses) is None
    files.close()
    assert [path.read_bytes() for path in sorted(tmp_path.glob("*.npz"))] == [b"first", b"second"]
    assert "is damaged; it is set aside as node.aside-2.npz" in files.warning


def test_a_folder_that_takes_nothing_warns_once_and_loses_nothing(tmp_path):
    (tmp_path / "node.npz").write_bytes(b"damaged")
    (tmp_path / "node.lock").mkdir()  # even root cannot open this for writing
    warnings = []
    files = StateFiles(tmp_path, "node", warnings.append)
    files.restore("node.npz", refuses)
    assert not files.save("node.npz", writes(b"new"))
    assert sum("not saved" in warning for warning in warnings) == 1
    (tmp_path / "node.lock").rmdir()
    assert files.save("node.npz", writes(b"new"))
    files.close()
    assert "not saved" not in files.warning
    assert (tmp_path / "node.aside-1.npz").read_bytes() == b"damaged"


def test_a_folder_that_was_removed_is_made_and_claimed_again(tmp_path):
    files = StateFiles(folder := state_folder(str(tmp_path), "/a/b"), "node", print)
    shutil.rmtree(tmp_path / "a")
    assert files.save("node.npz", writes(b"new"))
    with pytest.raises(SettingsError, match="another node"):
        StateFiles(folder, "node", print)
    files.close()


@pytest.mark.parametrize("state_dir", [__file__, "~nobody-at-all/state"])
def test_a_state_dir_that_cannot_be_a_folder_is_refused(state_dir):
    with pytest.raises(SettingsError, match="'state_dir'"):
        state_folder(state_dir, "/")
