import random
from pathlib import Path

import pytest

from dadee_core.errors import WorldError
from dadee_core.world import Circle, Ellipse, Polygon, World, load_world

SAMPLE = Path(__file__).parent / "samples" / "world_v1.yaml"
TEXT = SAMPLE.read_text(encoding="utf-8")
EXPECTED = World(
    (
        Polygon(name="room", keep="inside", points=((-4, -3), (4, -3), (4, 3), (-4, 3))),
        Ellipse(name="couch", center=(1.5, 0), semi_axes=(0.5, 1.25), yaw=0.3),
        Circle(name="Säule", center=(-2, 1), radius=0.25),
    ),
    ((3, 2), (-3, -2)),
    (0, -2, 1.5),
)


@pytest.fixture
def load(tmp_path):
    def load_content(content):
        path = tmp_path / "mine.yaml"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return load_world(path)

    return load_content


def test_a_version_1_file_opens_whole():
    assert load_world(SAMPLE) == EXPECTED


@pytest.mark.parametrize(
    "content",
    [
        TEXT.encode("utf-8-sig"),
        TEXT.encode("utf-16"),
        TEXT.replace("\n", "\r\n"),
        TEXT.replace("\n", " \t\n"),
        TEXT.replace(" ", "\xa0"),
        TEXT.replace("version: 1\n", ""),
        TEXT.replace("0.25}", "25e-2}").replace("[3, 2]", "[03, +2.]"),
        TEXT.replace("[-4, 3]]", "[-4, 3], [-4, -3]]"),
    ],
    ids=["bom", "utf16", "crlf", "trailing", "nbsp", "no version", "numbers", "closed ring"],
)
def test_other_ways_of_saving_it_give_the_same_world(load, content):
    assert load(content) == EXPECTED


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("version: 1", "version: 2", "version is 2"),
        ("obstacles:", "obstacle:", "did you mean 'obstacles'"),
        ("type: circle", "type: cirle", r"obstacles\[2\] \(Säule\).*did you mean 'circle'"),
        ("radius: 0.25", "radius: -1", r"\(Säule\): radius must be a length"),
        ("radius: 0.25", "radius: .nan", "radius must be a length"),
        ("radius: 0.25", "radius: true", "radius must be a length"),
        ("radius: 0.25", "radius: 1,25", "decimal point"),
        (", radius: 0.25", "", "radius is missing"),
        ("radius: 0.25", "radius: 1, radius: 2", "line 5.*'radius' is given twice"),
        ("center: [1.5, 0]", "centre: [1.5, 0]", "did you mean 'center'"),
        ("[1.5, 0]", "[1,5, 0]", r"center must be \[x, y\]"),
        ("yaw: 0.3", "yaw: 90", "radians"),
        ("name: couch", 'name: "\\e[2J"', "name must be one line of text"),
        ("keep: inside", "keep: in", "keep is 'in'"),
        ("keep: inside, ", "", "add `keep: inside`"),
        ("[4, -3], [4, 3]", "[4, 3], [4, -3]", "cross"),
        ("[4, 3], [-4, 3]]", "[0, -3]]", "no area"),
        ("name: couch", "name: room", "2 obstacles are named 'room'"),
        ("[3, 2]", "[1.5, 0]", r"checkpoints\[0\] .* is inside 'couch'"),
        ("start: [0, -2, 1.5]", "start: [9, 0, 0]", "start .* is outside 'room'"),
        ("start: [0, -2, 1.5]", "start: [0, -2]", r"start must be \[x, y, yaw\]"),
        ("  - {name: couch", "\t- {name: couch", "line 4.*not tabs"),
        ("Säule", "!!python/object/apply:os.getpid []", "line 5: not valid YAML"),
        (TEXT, "", "is not a world"),
    ],
)
def test_a_fault_is_named_with_its_file_and_place(load, old, new, message):
    with pytest.raises(WorldError, match=f"mine.yaml.*{message}"):
        load(TEXT.replace(old, new))


def test_a_legacy_code_page_is_not_guessed(load):
    with pytest.raises(WorldError, match=r"line 5.*save the file as UTF-8"):
        load(TEXT.encode("cp1252"))


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(WorldError, match=r"absent\.yaml: cannot be read"):
        load_world(tmp_path / "absent.yaml")


def test_damaged_files_give_a_world_or_a_world_error(load):
    draw = random.Random(0)
    pieces = [
        *"[]{},:-&*!#\n\0'",
        "null",
        "1e999",
        "[[]]",
        "{}",
        "2020-13-45",
        "9" * 400,
        "!!int x",
        "!!bool x",
        "",
    ]
    refused = 0
    for _ in range(500):
        place = draw.randrange(len(TEXT))
        try:
            load(TEXT[:place] + draw.choice(pieces) + TEXT[place + draw.randrange(6) :])
        except WorldError:
            refused += 1
    assert refused > 400


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-32"])
def test_letter_case_and_encoding_do_not_change_a_world(encoding, tmp_path):
    text = (
        "Obstacles:\r\n  - {Name: Küche, TYPE: Circle, Center: [0, 0], radius: 4, Keep: Inside}\r\n"
    )
    (tmp_path / "w.yaml").write_bytes(text.encode(encoding))
    (room,) = load_world(tmp_path / "w.yaml").obstacles
    assert (room.name, room.radius, room.keep) == ("Küche", 4, "inside")
    (tmp_path / "w.yaml").write_text("obstacles: []\nOBSTACLES: []")
    with pytest.raises(WorldError, match="'obstacles' is given twice"):
        load_world(tmp_path / "w.yaml")


def test_numbers_may_stand_in_quotes_and_a_comment_in_a_legacy_code_page(tmp_path):
    text = """version: "1"  # Küche, 3 m²
obstacles:
  - {type: circle, name: "7", center: ["1", '2.5'], radius: "0.5"}
  - {type: polygon, points: [["5", "5"], ["6", "5"], ["6", " 6e0"]]}
start: ["0", "-1", "0"]
"""
    (tmp_path / "quoted.yaml").write_bytes(text.encode("cp1252"))
    world = load_world(tmp_path / "quoted.yaml")
    circle, polygon = world.obstacles
    assert (circle.name, circle.center, circle.radius) == ("7", (1, 2.5), 0.5)
    assert (polygon.points[2], world.start) == ((6, 6), (0, -1, 0))
