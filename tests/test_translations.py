"""The translations, held against each other and against the code."""

import ast
import json
from pathlib import Path
import re
from string import Formatter

import pytest
import yaml

from custom_components import rs485_devices
from custom_components.rs485_devices.actions import ACTIONS
from custom_components.rs485_devices.trigger import TRIGGERS

from .every_entity import entities_by_model

SOURCE = Path(rs485_devices.__file__).parent
ENGLISH = json.loads((SOURCE / "translations" / "en.json").read_text())
ICONS = json.loads((SOURCE / "icons.json").read_text())
NODES = [n for f in SOURCE.rglob("*.py") for n in ast.walk(ast.parse(f.read_text()))]
LITERALS = {node.value for node in NODES if isinstance(node, ast.Constant)}


def flat(tree, path=""):
    if isinstance(tree, str):
        return {path: tree}
    return {k: v for key in tree for k, v in flat(tree[key], f"{path}.{key}").items()}


def placeholders(text):
    return {name for _, name, _, _ in Formatter().parse(text) if name}


def fields_in(described):
    return {name: set((it or {}).get("fields", ())) for name, it in described.items()}


def keys_given_to(*classes, place=0):
    return {
        node.args[place].value
        for node in NODES
        if isinstance(node, ast.Call)
        and getattr(node.func, "id", None) in classes
        and isinstance(node.args[place], ast.Constant)
    }


def test_ukrainian_is_complete():
    english = flat(ENGLISH)
    ukrainian = flat(json.loads((SOURCE / "translations" / "uk.json").read_text()))
    assert ukrainian.keys() == english.keys()
    for key, text in ukrainian.items():
        assert placeholders(text) == placeholders(english[key]), key
        has_words = re.search(r"\b[a-z]{4}", re.sub(r"{\w+}", "", english[key]))
        assert not has_words or re.search("[\u0400-\u04ff]", text), key


def test_english_entity_names_are_ascii():
    """For any other sign, making an entity id loads a 3 MB table in the event loop."""
    names = [v for k, v in flat(ENGLISH["entity"]).items() if k.endswith(".name")]
    assert len(names) > 100
    assert [name for name in names if not name.isascii()] == []


def test_errors_have_messages_and_messages_have_errors():
    raised = keys_given_to("DeviceError", "NotAllowedError", "_refusal")
    assert len(raised) > 40
    assert raised <= ENGLISH["exceptions"].keys()
    flows = [ENGLISH["config"], *ENGLISH["config_subentries"].values()]
    in_forms = {key for flow in flows for key in flow["error"]}
    assert keys_given_to("FieldError", place=1) <= in_forms
    assert {*ENGLISH["exceptions"], *ENGLISH["issues"], *in_forms} - LITERALS == set()


@pytest.mark.parametrize("kind", ["services", "triggers", "conditions"])
def test_actions_triggers_and_conditions_are_described(kind):
    described = yaml.safe_load((SOURCE / f"{kind}.yaml").read_text())
    fields = fields_in(described)
    assert fields_in(ENGLISH[kind]) == fields
    assert ICONS[kind].keys() == fields.keys()
    in_code = {
        "services": {a.name: set(map(str, a.fields)) for a in ACTIONS}
        | {"reload_profiles": set(), "leave_off": {"entity_id"}},
        "triggers": {name: {"device_id"} for name in TRIGGERS},
        "conditions": {"has_headroom": {"device_id", "power"}},
    }
    assert fields == in_code[kind]


async def test_every_entity_and_state_has_a_name(rig, all_entities):
    used = {("sensor", key) for key in ("bus_load", "error_rate", "round_trip_time")}
    used |= {
        ("button", "install_blueprints"),
        ("sensor", "shed_loads"),
        ("sensor", "shedding_status"),
        ("switch", "load_shedding"),
    }
    for variants in (await entities_by_model(rig)).values():
        for entity in (e for entities in variants for e in entities.values()):
            used.add((entity.domain, entity.translation_key))
            texts = ENGLISH["entity"][entity.domain][entity.translation_key]
            assert "{" not in entity.original_name
            able = entity.capabilities or {}
            assert set(able.get("options", ())) <= texts.get("state", {}).keys()
            if "event_types" in able:
                types = texts["state_attributes"]["event_type"]["state"]
                assert set(able["event_types"]) == types.keys()
    for tree in (ENGLISH["entity"], ICONS["entity"]):
        assert {
            (domain, key) for domain in tree for key in tree[domain]
        } - used == set()
