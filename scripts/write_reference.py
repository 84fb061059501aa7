"""Print docs/parameters.md from the declarations: scripts/run python scripts/write_reference.py"""

import json

from dadee_core._declaration import declarations
from dadee_core.settings import _DECLARED, _NODES

_INTRODUCTION = """\
# Parameters

Set a parameter in a copy of [dadee.yaml](../launch/config/dadee.yaml), with `--set NAME=VALUE` on
`dadee up` and `dadee sim`, or with `--ros-args -p NAME:=VALUE` on a single node. Parameters are
read once, at start. A node refuses a bad value, and any name that is neither on this page nor one
of ROS's own, such as `use_sim_time`. So keep other software's parameters in another file.

`scripts/write_reference.py` makes this page from the declarations in `dadee_core/settings.py`.

| Name | Default | Allowed | Nodes | Meaning |
|---|---|---|---|---|"""

if __name__ == "__main__":
    print(_INTRODUCTION)
    for name, declared in sorted(_DECLARED.items()):
        nodes = ", ".join(node for node, kind in _NODES.items() if name in declarations(kind))
        default = json.dumps(declared.default)
        print(f"| `{name}` | `{default}` | {declared.allowed} | {nodes} | {declared.meaning} |")
