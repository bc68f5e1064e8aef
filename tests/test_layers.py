"""Imports point one way, no files form a circle, and the platforms know no model.

Every import counts, also one that is for types only or inside a function.
"""

import ast
from graphlib import CycleError, TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path
import re

import pytest

from custom_components import rs485_devices
from custom_components.rs485_devices.devices import MODELS

SOURCE = Path(rs485_devices.__file__).parent
ROOT = rs485_devices.__name__

# The files that Home Assistant looks for by name.
ENTRY_POINTS = {
    "__init__",
    "condition",
    "config_flow",
    "diagnostics",
    "logbook",
    "repairs",
    "trigger",
    *rs485_devices.PLATFORMS,
}
# A part imports from the layers below it, and not from its neighbours in one layer.
LAYERS = (
    {*ENTRY_POINTS, "entity"},
    {"panel"},
    {"flows", "actions"},
    {"coordinator"},
    {"runtime"},
    {"shedding"},
    {"entities"},
    {"backup", "commissioning"},
    {"profiles"},
    {"devices"},
    {"driver"},
    {"bus"},
    {"const"},
)
DEPTH = {part: depth for depth, layer in enumerate(LAYERS) for part in layer}
TOP_LEVEL_FILES = {*ENTRY_POINTS, "coordinator", "entity", "const"}
HOME_ASSISTANT = ("homeassistant", "custom_components")
# Decisions that stay pure, though their package does not.
PURE_FILES = tuple(
    f"shedding/{name}.py"
    for name in (
        "changes",
        "circuit",
        "cutting",
        "demand",
        "plan",
        "policy",
        "readings",
        "record",
        "restoring",
    )
)


def imported_names(file, text):
    """Yield the dotted name of everything that a file imports."""
    package = ".".join((ROOT, *file.split("/")[:-1]))
    for node in ast.walk(ast.parse(text)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)


def file_of(name, files):
    """Return which of our files a dotted name comes from, if any."""
    if not f"{name}.".startswith(f"{ROOT}."):
        return None
    path = name.removeprefix(ROOT).split(".")[1:]
    for length in range(len(path), 0, -1):
        stem = "/".join(path[:length])
        for file in (f"{stem}.py", f"{stem}/__init__.py"):
            if file in files:
                return file
    return "__init__.py"


def part_of(file):
    return file.split("/")[0].removesuffix(".py")


def may_import(file, other):
    if file in PURE_FILES:
        return other in (*PURE_FILES, "const.py")
    part, other_part = part_of(file), part_of(other)
    if part == other_part or DEPTH[part] == DEPTH.get(other_part) == 0:
        return True
    return DEPTH[part] < DEPTH.get(other_part, -1)


def faults_of(files):
    """Return what breaks the rules, given the text of each file by its path."""
    faults, graph = set(), {}
    for file, text in files.items():
        part = part_of(file)
        if part not in DEPTH or ("/" in file) == (part in TOP_LEVEL_FILES):
            faults.add(f"{file} has no place")
            continue
        sources = {name: file_of(name, files) for name in imported_names(file, text)}
        graph[file] = set(sources.values()) - {None}
        faults |= {
            f"{file} imports {other}"
            for other in graph[file]
            if not may_import(file, other)
        }
        libraries = {name.split(".")[0] for name, ours in sources.items() if not ours}
        is_low = DEPTH[part] >= DEPTH["backup"] or file in PURE_FILES
        if is_low and libraries.intersection(HOME_ASSISTANT):
            faults.add(f"{file} imports Home Assistant")
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as err:
        faults.add(f"circle of {', '.join(sorted(set(err.args[1])))}")
    return faults


def test_the_integration_keeps_to_its_layers():
    files = {
        file.relative_to(SOURCE).as_posix(): file.read_text()
        for file in SOURCE.rglob("*.py")
    }
    assert {part_of(file) for file in files} >= {"bus", "flows", "sensor"}
    assert faults_of(files) == set()


@pytest.mark.parametrize(
    ("file", "text", "fault"),
    [
        ("bus/x.py", "from ..driver import base", "bus/x.py imports driver/base.py"),
        ("bus/x.py", "from .. import flows", "bus/x.py imports flows/__init__.py"),
        ("bus/x.py", "from .. import PLATFORMS", "bus/x.py imports __init__.py"),
        ("bus/x.py", f"import {ROOT}.driver.base", "bus/x.py imports driver/base.py"),
        (
            "coordinator.py",
            "if TYPE_CHECKING:\n from .flows import Flow",
            "coordinator.py imports flows/__init__.py",
        ),
        (
            "actions/x.py",
            "def run():\n from ..flows import Flow",
            "actions/x.py imports flows/__init__.py",
        ),
        (
            "shedding/policy.py",
            "from ..driver.base import Driver",
            "shedding/policy.py imports driver/base.py",
        ),
        (
            "backup/x.py",
            "from homeassistant.const import CONF_NAME",
            "backup/x.py imports Home Assistant",
        ),
        (
            "driver/base.py",
            "if TYPE_CHECKING:\n from .model import Model",
            "circle of driver/base.py, driver/model.py, driver/restoring.py",
        ),
        (
            "flows/form.py",
            "from . import Flow",
            "circle of flows/__init__.py, flows/form.py",
        ),
        ("helpers.py", "", "helpers.py has no place"),
        ("runtime.py", "", "runtime.py has no place"),
        ("helpers/x.py", "", "helpers/x.py has no place"),
    ],
)
def test_each_kind_of_fault_is_found(file, text, fault):
    sound = {
        "__init__.py": "import homeassistant",
        "flows/__init__.py": "from .form import Flow",
        "flows/form.py": "from ..driver.model import Model",
        "driver/base.py": "",
        "driver/restoring.py": "from .base import Driver",
        "driver/model.py": "from . import restoring",
    }
    assert faults_of(sound) == set()
    assert faults_of(sound | {file: text}) == {fault}


@pytest.mark.parametrize("platform", rs485_devices.PLATFORMS)
def test_platforms_know_no_model(platform):
    text = (SOURCE / f"{platform}.py").read_text().lower().replace("-", "")
    assert not re.search("|".join(MODELS), text)
