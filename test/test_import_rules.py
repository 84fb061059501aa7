"""The rules on who imports what, held over the whole source. A late import counts as any other."""

import ast
import re
import sys
import tomllib
from functools import cache
from graphlib import TopologicalSorter
from pathlib import Path
from xml.etree import ElementTree

import pytest

from dadee_core._base.extras import EXTRAS

ROOT = Path(__file__).resolve().parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())
FOLDERS = {file.parent.name: file.parent for file in ROOT.glob("src/*/setup.py")}
OWNERS = {"dadee": "dadee_tools"}  # of a module that is not named after its package
PEERS = {"cbf_controller", "dadee_learner", "husky_pybullet_sim"}
ROS = re.compile(r"rcl\w+|rosidl_\w+|ament_\w+|launch(_ros)?|\w+_(msgs|srvs|interfaces)")
# A module is mathematics unless its name says that it is a node or a part of one.
ROS_SIDE = re.compile(r".*(_node|\._ros\b.*)")
# What the `dadee` command has beside those: its own parts in a ROS graph.
COMMAND_SIDE = re.compile(
    r"dadee_tools\._(bags\.player|doctor\.survey)"
    r"|dadee_lab\._(studies\.\w+_over_ros|bench\..*)"
    r"|dadee_lab\._scripts\.(split_network|killed_controller_over_ros)"
)
# Where a package's name for pip, or its key for rosdep, does not follow from the imported one.
PIP_NAMES = {"PIL": "pillow", "em": "empy", "lark": "lark-parser", "yaml": "pyyaml"}
PARTS = {"pybullet_data": "pybullet", "linear_operator": "gpytorch", "jax": "cbfpy"}
KEYS = {"PIL": "pil"}
# rosdep has no system package of these for Ubuntu 24.04, and refuses pip's keys there.
PIP_ONLY = {"lz4", "mcap", "pybullet", "rosbags", "threadpoolctl", "torch", "zstandard"}


def module_name(file, folder):
    return ".".join(file.relative_to(folder).with_suffix("").parts).removesuffix(".__init__")


def sources(package):
    if package == "dadee_bringup":
        return list(ROOT.glob("launch/*.py"))
    tops = [package, *(top for top, owner in OWNERS.items() if owner == package)]
    return [file for top in tops for file in (FOLDERS[package] / top).rglob("*.py")]


MODULES = {
    module_name(file, folder): file for name, folder in FOLDERS.items() for file in sources(name)
}


def is_for_mypy(node):
    return isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"


@cache
def imports(file, late=True):
    """Dotted names. Without `late`, only what is imported as the module loads."""

    def walk(node):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{file} has a relative import"
            yield from (node.module, *(f"{node.module}.{alias.name}" for alias in node.names))
        elif late or not (isinstance(node, ast.FunctionDef) or is_for_mypy(node)):
            for child in ast.iter_child_nodes(node):
                yield from walk(child)

    return frozenset(walk(ast.parse(file.read_bytes())))


def packages(files, late=True):
    names = {name.partition(".")[0] for file in files for name in imports(file, late)}
    return {(PARTS | OWNERS).get(name, name) for name in names} - sys.stdlib_module_names


def reached(module, late=True):
    """The packages that a module imports, itself or through ours."""
    seen, due = set(), [module]
    while due:
        if (name := due.pop()) in MODULES and name not in seen:
            seen.add(name)
            due += [name.rpartition(".")[0], *imports(MODULES[name], late)]
    return packages(map(MODULES.get, seen), late)


def requirement_names(lines):
    return {re.match(r"[\w.-]+", line)[0] for line in lines if line and line[0] != "#"}


def pip_name(module):
    return PIP_NAMES.get(module, module.replace("_", "-"))


@pytest.mark.parametrize("package", sorted(FOLDERS.keys() - {"dadee_tools", "dadee_lab"}))
def test_a_package_depends_on_the_core_and_on_no_other_of_ours(package):
    assert packages(sources(package)) & FOLDERS.keys() <= {package, "dadee_core"}
    assert FOLDERS.keys() > PEERS


def test_the_tools_use_only_public_modules_of_the_others_and_do_without_the_lab():
    names = {
        name for file in sources("dadee_tools") + sources("dadee_bringup") for name in imports(file)
    }
    assert not {name for name in names if name.partition(".")[0] in PEERS and "._" in name}
    assert not packages(sources("dadee_tools")) & {"dadee_lab", "husky_pybullet_sim"}


def test_a_packages_top_holds_only_public_modules_and_its_entry_points():
    tops = {file.name for name, folder in FOLDERS.items() for file in folder.glob(f"{name}/_*.py")}
    assert tops == {"__init__.py", "_main.py"}


def test_the_core_imports_only_the_kernel_and_the_shared_package():
    files = [file for name, file in MODULES.items() if name.startswith("cbf_controller._core")]
    ours = {name for file in files for name in imports(file) if name.startswith("cbf_controller.")}
    assert {"_core"} <= {name.split(".")[1] for name in ours} <= {"_core", "_kernel"}


def test_no_two_of_the_controllers_folders_import_each_other():
    def folder(name):
        return name.split(".")[1] if name.startswith("cbf_controller._") else ""

    graph = {folder(name): set() for name in MODULES if folder(name)}
    for name, file in MODULES.items():
        graph.get(folder(name), set()).update(set(map(folder, imports(file))) - {folder(name), ""})
    assert "_core" in list(TopologicalSorter(graph).static_order())


def test_no_imports_go_in_a_circle():
    """Not even late ones, or those for mypy. An __init__ may hand on its modules' names."""
    inner = {name: file for name, file in MODULES.items() if file.name != "__init__.py"}
    graph = {name: imports(file) & inner.keys() for name, file in inner.items()}
    assert len(list(TopologicalSorter(graph).static_order())) == len(inner) > 200


def test_mathematics_imports_no_ros():
    def has_ros(module):
        # The command imports ROS late, in those of its functions that have asked for it.
        late = not module.startswith(("dadee_tools", "dadee_lab")) and not module.endswith("._main")
        return any(map(ROS.fullmatch, reached(module, late)))

    with_ros = set(filter(has_ros, MODULES))
    assert "cbf_controller._ros.controller_node" in with_ros
    assert not {
        one for one in with_ros if not (ROS_SIDE.fullmatch(one) or COMMAND_SIDE.fullmatch(one))
    }


def test_in_the_controllers_package_only_its_ros_folder_imports_ros():
    own = [name for name in MODULES if name.startswith("cbf_controller")]
    with_ros = {name for name in own if any(map(ROS.fullmatch, reached(name)))}
    assert {name.split(".")[1] for name in with_ros} == {"_ros", "_main"}
    assert not any(map(ROS.fullmatch, reached("cbf_controller._main", late=False)))
    assert not any(map(ROS.fullmatch, packages([MODULES["cbf_controller._main"]])))


def test_the_controllers_process_imports_neither_torch_nor_pybullet():
    own = [name for name in MODULES if name.startswith(("cbf_controller", "dadee_core"))]
    assert not set().union(*map(reached, own)) & {"torch", "gpytorch", "pybullet"}
    assert "pybullet" in reached("husky_pybullet_sim._ros.simulator_node")


@pytest.mark.parametrize(
    "module",
    [
        *("dadee_learner._main", "dadee_learner._ros.replay_buffer_node", "dadee_learner.metrics"),
        *("dadee_tools._doctor.command", "dadee_tools._bags.commands"),
        "dadee_tools._logs.commands",
    ],
)
def test_what_does_not_learn_loads_without_torch(module):
    assert module in MODULES
    assert "torch" not in reached(module, late=False)
    assert "torch" in reached("dadee_learner.trainer", late=False)


def test_the_watchdog_loads_no_numpy_of_its_own():
    assert "numpy" not in reached("cbf_controller._ros.watchdog_node", late=False)
    assert "numpy" in reached("cbf_controller._ros.controller_node", late=False)


def test_only_the_references_and_the_baselines_import_an_extra_as_they_load():
    needy = {name for name in MODULES if reached(name, late=False) & EXTRAS.keys()}
    assert {name for name in needy if not name.startswith("dadee_lab._bench")} == {
        "cbf_controller._search.socp_cvxpy",
        "dadee_learner._methods.gp",
    }


def test_the_help_loads_nothing_slow():
    for module in ("dadee_tools._commands.main", "dadee_lab.commands"):
        assert reached(module, late=False) <= {*FOLDERS, "yaml"}


@pytest.mark.parametrize("package", [*sorted(FOLDERS), "dadee_bringup"])
def test_package_xml_agrees_with_the_imports(package):
    def keys(names):
        return {
            name if name in FOLDERS or ROS.fullmatch(name) else f"python3-{KEYS.get(name, name)}"
            for name in names - PIP_ONLY - {package}
        }

    folder = FOLDERS.get(package, ROOT / "launch")
    manifest = ElementTree.parse(folder / "package.xml")
    running, testing = (
        {one.text for one in manifest.findall(tag)} for tag in ("exec_depend", "test_depend")
    )
    launched = PEERS - {"husky_pybullet_sim"} if package == "dadee_bringup" else set()
    assert running == keys(packages(sources(package)) - EXTRAS.keys()) | launched
    tests = list(folder.glob("test/*.py"))
    tested = (
        packages(tests) - {file.stem for file in (*tests, *ROOT.glob("test/*.py"))} - EXTRAS.keys()
    )
    assert keys(tested) <= running | testing
    assert not any(key.endswith("-pip") for key in running | testing)


def test_pyproject_agrees_with_the_imports():
    used = {name for name in packages(MODULES.values()) if not ROS.fullmatch(name)}
    plain = used - FOLDERS.keys() - EXTRAS.keys()
    assert requirement_names(PROJECT["project"]["dependencies"]) == set(map(pip_name, plain))
    extras = PROJECT["tool"]["setuptools"]["dynamic"]["optional-dependencies"]
    for module, extra in EXTRAS.items():
        text = "\n".join((ROOT / file).read_text() for file in extras[extra]["file"])
        assert pip_name(module) in requirement_names(text.splitlines())
