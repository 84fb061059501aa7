"""Nav2's maps: each rule of the format on a generated file, and real ones if they are here."""

import math
import struct
import zlib
from pathlib import Path

import numpy as np
import pytest
import yaml
from PIL import Image

from dadee_core.errors import WorldError
from dadee_core.maps import OccupancyMap, load_map
from dadee_core.world import _read_world_text, _world_text, load_world

USUAL = {"resolution": 0.5, "origin": [0, 0, 0], "negate": 0}
USUAL |= {"occupied_thresh": 0.65, "free_thresh": 0.196}
GREYS = np.array([[0, 89, 90, 150, 205, 206, 255]], np.uint8)
TRINARY = [[100, 100, -1, -1, -1, 0, 0]]


def written(folder, pixels=GREYS, name="floor.png", **keys):
    if isinstance(pixels, bytes):
        (folder / name).write_bytes(pixels)
    else:
        (pixels if isinstance(pixels, Image.Image) else Image.fromarray(pixels)).save(folder / name)
    given = {key: value for key, value in ({"image": name} | USUAL | keys).items() if value != ""}
    (folder / "floor.yaml").write_text(yaml.safe_dump(given))
    return folder / "floor.yaml"


@pytest.mark.parametrize(
    ("keys", "cells"),
    [
        ({}, TRINARY),
        ({"negate": True}, [[0, -1, -1, -1, 100, 100, 100]]),
        ({"negate": "1", "mode": "Trinary"}, [[0, -1, -1, -1, 100, 100, 100]]),
        ({"free_thresh": 0.25}, TRINARY),  # as the map saver writes it
        ({"free_thresh": 0.5}, [[100, 100, -1, 0, -1, 0, 0]]),
        ({"free_thresh": 0.25, "mode": "scale"}, [[100, 100, 99, 40, 0, 0, 0]]),
        ({"free_thresh": 0, "occupied_thresh": 1}, [[100, -1, -1, -1, -1, -1, 0]]),
        ({"mode": "scale"}, [[100, 100, 99, 48, 0, 0, 0]]),
        ({"mode": "raw", "negate": 1}, [[0, 89, 90, -1, -1, -1, -1]]),
    ],
)
def test_each_mode_and_threshold(tmp_path, keys, cells):
    assert load_map(written(tmp_path, **keys)).cells.tolist() == cells


@pytest.mark.parametrize(
    ("pixels", "name"),
    [
        (GREYS, "floor.pgm"),
        (GREYS, "floor.bmp"),
        (b"P2\n# by hand\n7 1\n255\n0 89 90 150 205 206 255\n", "floor.pgm"),
        (b"P5 7 1 65535 " + (257 * GREYS.astype(int)).astype(">u2").tobytes(), "floor.pgm"),
        (GREYS.astype(np.uint16) * 257, "floor.png"),
        (np.dstack([GREYS] * 3), "floor.png"),
        (Image.fromarray(GREYS).convert("P"), "floor.png"),
    ],
)
def test_each_kind_of_image_gives_the_same_cells(tmp_path, pixels, name):
    assert load_map(written(tmp_path, pixels, name)).cells.tolist() == TRINARY


@pytest.mark.parametrize(("mode", "cells"), [("trinary", -1), ("scale", -1), ("raw", 0)])
def test_a_pixel_that_is_not_opaque_is_unknown_unless_it_is_raw(tmp_path, mode, cells):
    pixels = np.array([[[0, 0, 0, 254]]], np.uint8)
    assert load_map(written(tmp_path, pixels, mode=mode)).cells.tolist() == [[cells]]


def test_the_origin_is_the_lower_left_corner_and_may_be_turned(tmp_path):
    pixels = np.array([[0, 255, 255], [255, 255, 150]], np.uint8)
    grid = load_map(written(tmp_path, pixels, origin=[10, 20, math.pi / 2]))
    places = (9.25 + 20.25j, 9.75 + 20.25j, 9.75 + 21.25j, 10.25 + 20.25j)
    assert [grid.value_at(place) for place in places] == [100, 0, -1, -1]


def png_header(width, height):
    def chunk(body):
        return struct.pack(">I", len(body) - 4) + body + struct.pack(">I", zlib.crc32(body))

    size = struct.pack(">IIBBBBB", width, height, 8, 0, 0, 0, 0)
    return b"\x89PNG\r\n\x1a\n" + chunk(b"IHDR" + size) + chunk(b"IDAT")


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"negate": ""}, "negate is missing"),
        ({"negate": 2}, "negate must be"),
        ({"resolution": "0,05"}, "decimal point"),
        ({"origin": [0, 0]}, "origin must be"),
        ({"occupied_thresh": 65}, "from 0 to 1"),
        ({"mode": "trinery"}, "did you mean 'trinary'"),
        ({"image": "gone.pgm"}, "gone.pgm cannot be read: No such file"),
        ({"pixels": b"text"}, "floor.png is no PGM"),
        ({"pixels": b"P5 9 9 255 abc"}, "damaged"),
        ({"pixels": png_header(10_001, 10_000)}, "over 100,000,000 pixels"),
        ({"pixels": b"P5 90000 90000 255 "}, "over 100,000,000 pixels"),
    ],
)
def test_a_bad_map_is_refused_by_name(tmp_path, keys, cause):
    with pytest.raises(WorldError, match=f"floor.yaml: .*{cause}"):
        load_world(written(tmp_path, **keys))


def test_a_damaged_image_gives_a_map_or_a_world_error(tmp_path):
    random, refused = np.random.default_rng(0), 0
    for name in ("floor.png", "floor.pgm", "floor.bmp"):
        file = written(tmp_path, name=name)
        sound = np.frombuffer((tmp_path / name).read_bytes(), np.uint8)
        for _ in range(60):
            damaged = sound.copy()
            damaged[random.integers(len(sound), size=2)] = random.integers(256, size=2)
            (tmp_path / name).write_bytes(damaged.tobytes())
            try:
                assert load_map(file).cells.size
            except WorldError:
                refused += 1
    assert 30 < refused < 170


@pytest.mark.parametrize("cells", [np.zeros(4, int), [[0.5]], [[101]], np.zeros((0, 3), int)])
def test_cells_that_are_no_map_are_refused(cells):
    with pytest.raises(WorldError, match="cells"):
        OccupancyMap(cells, 0.05)


def test_a_world_names_its_map_and_can_be_kept_elsewhere(tmp_path, monkeypatch):
    (tmp_path / "maps").mkdir()
    own, file = written(tmp_path / "maps"), tmp_path / "world.yaml"
    file.write_text("map: maps/floor.yaml\nstart: [3, 0.25, 0]")
    monkeypatch.chdir(tmp_path / "maps")
    for world in (load_world(file), _read_world_text(_world_text(file), "kept")):
        assert (world.map.cells.tolist(), world.start) == (TRINARY, (3, 0.25, 0))
    assert _read_world_text(_world_text(own), "kept").map.cells.tolist() == TRINARY
    file.write_text("map: maps/floor.yaml\ncheckpoints: [[0.2, 0.2]]")
    with pytest.raises(WorldError, match=r"checkpoints\[0\] .* occupied cell"):
        load_world(file)


def test_the_sample_with_a_map_and_walkers_opens():
    world = load_world(Path(__file__).parent / "samples/world_v1_map/world.yaml")
    assert world.map.cells.tolist() == [[0, 0, -1], [100, 0, 0]]
    assert (len(world.obstacles), world.walkers[0].body) == (1, "legs")


def test_real_maps_load_as_the_format_says(outside_data):
    files = sorted(outside_data.glob("maps/*/*.yaml"))
    assert len(files) >= 8
    for file in files:
        keys, cells = yaml.safe_load(file.read_text()), load_world(file).map.cells[::-7, ::7]
        pixels = np.asarray(Image.open(file.parent / keys["image"]).convert("RGBA"))[::7, ::7]
        p = 1 - pixels[..., :3].mean(axis=-1) / 255
        expected = np.select([p >= keys["occupied_thresh"], p <= keys["free_thresh"]], [100, 0], -1)
        unknown = (pixels[..., 3] < 255) | (pixels[..., :3] == 205).all(axis=-1)
        assert (cells == np.where(unknown, -1, expected)).all(), file
