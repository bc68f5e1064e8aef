"""The form that lists the devices that a scan has found."""

from collections.abc import Collection, Iterable, Mapping
from typing import Any

from homeassistant.data_entry_flow import section
from homeassistant.helpers.selector import (
    SelectOptionDict,
    SelectSelector,
    SelectSelectorConfig,
    SelectSelectorMode,
    TextSelector,
    TextSelectorConfig,
)
import probatio as vol

from ..bus import Framing, Line
from ..commissioning.scan import Finding
from ..devices import DRIVERS, MODELS

CONF_DEVICES = "devices"
CONF_NAMES = "names"
ONE_LINE = 60


def found_schema(
    offered: Mapping[str, Finding], notes: Mapping[str, str]
) -> vol.Schema:
    """Return the schema: a device checklist, any notes, and a name for each device."""
    choice = device_choice({key: label(finding) for key, finding in offered.items()})
    names = {vol.Optional(name_field(f)): TextSelector() for f in offered.values()}
    return vol.Schema(
        {vol.Required(CONF_DEVICES, default=list(offered)): choice}
        | read_only_fields(notes)
        | {vol.Optional(CONF_NAMES): section(vol.Schema(names))}
    )


def device_choice(labels: Mapping[str, str]) -> SelectSelector:
    """Return a list of devices to tick."""
    options = [SelectOptionDict(value=key, label=text) for key, text in labels.items()]
    return SelectSelector(
        SelectSelectorConfig(
            options=options, multiple=True, mode=SelectSelectorMode.LIST
        )
    )


def read_only_fields(notes: Mapping[str, str]) -> dict[Any, Any]:
    """Show notes as fields, which unlike lines of a description can be left out."""
    return {
        vol.Optional(key, description={"suggested_value": text}): TextSelector(
            TextSelectorConfig(read_only=True, multiline=len(text) > ONE_LINE)
        )
        for key, text in notes.items()
        if text
    }


def unheard_models(line: Line, present: Collection[str | None]) -> str:
    """List the models not yet present whose factory settings differ from this line.

    A scan on this line cannot find them while they have those settings.
    """
    on_wire = Framing.RTU if line.framing is Framing.MODBUS_TCP else line.framing
    return listed(
        f"{model.driver.model_name} · {factory.summary}"
        for name, model in MODELS.items()
        for factory in [model.line_settings.factory_line]
        if name not in present
        and (factory.baudrate, factory.parity, factory.framing)
        != (line.baudrate, line.parity, on_wire)
    )


def name_field(finding: Finding) -> str:
    """Return the key of a device's name field, which is also shown as its label."""
    return f"{finding.unit_id}: {model_name(finding)}"


def model_name(finding: Finding) -> str:
    """Return the model as it is printed on the device."""
    return DRIVERS[str(finding.model)].model_name


def label(finding: Finding) -> str:
    """Return the address, maker and model."""
    maker = DRIVERS[str(finding.model)].manufacturer
    return f"{finding.unit_id}: {maker} {model_name(finding)}"


def listed(texts: Iterable[str]) -> str:
    """Join texts with commas, each once."""
    return ", ".join(dict.fromkeys(texts))
