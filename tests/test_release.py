"""What scripts/build makes; scripts/check-installs goes on to install it."""

from email import message_from_bytes
import json
import os
import shutil
import subprocess
import sys
import tomllib
from zipfile import ZipFile

from hatchling.builders.wheel import WheelBuilder
from homeassistant.const import __version__ as tested_release
from packaging.requirements import Requirement
import pytest

from scripts.release.hacs_zip import INTEGRATION, ROOT, build_zip

HACS = json.loads((ROOT / "hacs.json").read_bytes())
MANIFEST = json.loads((INTEGRATION / "manifest.json").read_bytes())
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))
FOLDERS = ("custom_components", "scripts", "simulator")
FILES = (".gitignore", "LICENSE", "README.md", "hacs.json", "pyproject.toml")
LITTER = ("__pycache__/const.cpython-314.pyc", ".DS_Store")
PACKAGE = INTEGRATION.relative_to(ROOT)


def build(source, folder):
    [wheel] = WheelBuilder(str(source)).build(
        directory=str(folder), versions=["standard"]
    )
    return {"zip": build_zip(folder, source), "wheel": folder / wheel}


def names_in(path):
    with ZipFile(path) as archive:
        return set(archive.namelist())


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    copy = tmp_path_factory.mktemp("source")
    for name in FOLDERS:
        shutil.copytree(ROOT / name, copy / name, ignore=lambda *_: ["__pycache__"])
    for name in FILES:
        shutil.copy(ROOT / name, copy)
    return copy


@pytest.fixture(scope="module")
def built(source, tmp_path_factory):
    return build(source, tmp_path_factory.mktemp("dist"))


@pytest.fixture(scope="module")
def metadata(built):
    with ZipFile(built["wheel"]) as wheel:
        name = f"rs485_devices-{MANIFEST['version']}.dist-info/METADATA"
        return message_from_bytes(wheel.read(name))


def test_the_zip_is_what_hacs_looks_for(built):
    assert HACS["zip_release"]
    assert built["zip"].name == HACS["filename"]
    assert names_in(built["zip"]) >= {
        "manifest.json",
        "blueprints/notify_on_fault.yaml",
        "blueprints/released.sha256",
        "brand/icon.png",
        "translations/en.json",
        "bus/__init__.py",
        "panel/frontend/panel.js",
        "panel/frontend/styles.css",
        "panel/frontend/views/bus.js",
        "profiles/bundled/eastron_sdm630.yaml",
        "LICENSE",
    }


def test_hacs_asks_for_the_oldest_tested_home_assistant():
    assert HACS["homeassistant"] == tested_release


def test_the_zip_and_the_wheel_hold_the_same_integration(built):
    in_zip = {f"{PACKAGE}/{name}" for name in names_in(built["zip"]) - {"LICENSE"}}
    in_wheel = {n for n in names_in(built["wheel"]) if n.startswith("custom_comp")}
    assert in_wheel == in_zip  # So no __init__.py closes the namespace.


def test_the_wheel_takes_no_generic_name(built):
    tops = {name.split("/")[0] for name in names_in(built["wheel"])}
    assert {top for top in tops if not top.endswith(".dist-info")} == {
        "custom_components",
        "rs485_simulator",
    }


def test_dates_and_litter_change_no_byte(source, built, tmp_path):
    for folder in (PACKAGE, "simulator"):
        (source / folder / "__pycache__").mkdir()
        for name in LITTER:
            (source / folder / name).write_text("litter")
    for path in source.rglob("*"):
        os.utime(path, (1e9, 1e9))
    for kind, again in build(source, tmp_path).items():
        assert names_in(again) == names_in(built[kind])
        assert again.read_bytes() == built[kind].read_bytes()


def test_the_wheel_has_the_version_and_address_of_the_manifest(metadata):
    assert metadata["Version"] == MANIFEST["version"]
    assert metadata["Project-URL"] == f"Homepage, {MANIFEST['documentation']}"


def test_only_the_demo_extra_needs_other_packages(metadata):
    assert set(map(Requirement, metadata.get_all("Requires-Dist"))) == {
        Requirement(f"{pin}; extra == 'demo'")
        for pin in PROJECT["dependency-groups"]["demo"]
    }


def test_the_demo_finds_its_files_in_the_wheel(built, tmp_path):
    shutil.unpack_archive(built["wheel"], tmp_path, "zip")
    program = """
from rs485_simulator.demo import checks, home_assistant, showcase
print(home_assistant.INTEGRATION / "manifest.json")
"""
    found = subprocess.check_output(
        [sys.executable, "-E", "-c", program], cwd=tmp_path, text=True
    ).splitlines()
    assert len(found) == 1
    assert set(found) <= {str(path) for path in tmp_path.rglob("*")}
