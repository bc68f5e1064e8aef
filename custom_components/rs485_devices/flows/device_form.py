"""The form for a device's model, address and options, and its validation."""

from collections.abc import Iterable, Mapping
from typing import Any, override

from homeassistant.const import CONF_MODEL, CONF_NAME, CONF_PASSWORD
from homeassistant.core import HomeAssistant
from homeassistant.helpers.selector import (
    BooleanSelector,
    SelectOptionDict,
    SelectSelector,
    TextSelector,
)
import probatio as vol

from ..bus import Framing, Line
from ..const import (
    CONF_ALLOW_CONTROL,
    CONF_FROM_YAML,
    CONF_SILENCE,
    CONF_SLEEPS,
    CONF_UNIT_ID,
)
from ..devices import MODELS
from ..devices.om121.driver import PASSWORD_FORM
from ..driver.model import Model
from ..runtime.profile_files import CUSTOM
from ..runtime.profiles import async_get_library, async_get_model
from .dialog import PASSWORD, FieldError, async_text, dropdown, whole_number

CONF_SKIP_CHECK = "skip_check"
CONF_SEARCH = "search"
CONF_MOVE = "move"
BY_MODEL = "by_model"
LONGEST_NAME = 100
# RS-485 reserves the addresses above this; Modbus TCP has them up to 255.
LAST_SERIAL_UNIT, LAST_TCP_UNIT = 247, 255

_OPTION_FIELDS: dict[str, Any] = {
    CONF_PASSWORD: PASSWORD,
    "low_word_first": BooleanSelector(),
}


class _ControlSelector(SelectSelector):
    """The "Allow control" dropdown: on, off, or the model's default.

    A toggle cannot show the default, which would look like off. True and false are
    accepted too, as by a toggle.
    """

    def __init__(self) -> None:
        super().__init__(dropdown(CONF_ALLOW_CONTROL, [BY_MODEL, "on", "off"]).config)

    @override
    def __call__(self, data: Any) -> Any:
        if isinstance(data, bool):
            data = "on" if data else "off"
        return super().__call__(data)


def device_schema(
    model: Model[Any] | SelectSelector, line: Line, offers: Iterable[str]
) -> vol.Schema:
    """Return the schema for a device of a given model, or with a model selector.

    `offers` names extra toggles to show after a failed check, such as "skip_check".
    """
    fields: dict[Any, Any] = {}
    if isinstance(model, SelectSelector):
        fields[vol.Required(CONF_MODEL)] = model
    is_tcp = line.framing is Framing.MODBUS_TCP
    fields |= {
        vol.Optional(CONF_UNIT_ID): whole_number(
            1, LAST_TCP_UNIT if is_tcp else LAST_SERIAL_UNIT
        ),
        vol.Optional(CONF_NAME): TextSelector(),
    }
    if isinstance(model, SelectSelector):
        fields[vol.Optional(CONF_ALLOW_CONTROL, default=BY_MODEL)] = _ControlSelector()
        option_names = (CONF_PASSWORD,)
    else:
        fields[vol.Optional(CONF_ALLOW_CONTROL)] = BooleanSelector()
        option_names = model.driver.option_names
    for name in option_names:
        fields[vol.Optional(name)] = _OPTION_FIELDS[name]
    fields[vol.Optional(CONF_SILENCE)] = whole_number(0, 1000, "ms")
    for offer in (CONF_SLEEPS, *offers):
        fields[vol.Optional(offer)] = BooleanSelector()
    return vol.Schema(fields)


def device_data(
    model: Model[Any], values: Mapping[str, Any]
) -> tuple[str, dict[str, Any]]:
    """Return the title and data to store, or raise a FieldError.

    What was left empty gets the model's default.
    """
    driver = model.driver
    title = " ".join(values.get(CONF_NAME, "").split()) or driver.model_name
    if len(title) > LONGEST_NAME:
        raise FieldError(CONF_NAME, "name_too_long", limit=str(LONGEST_NAME))
    control = values.get(CONF_ALLOW_CONTROL, BY_MODEL)
    data = {
        CONF_MODEL: values[CONF_MODEL],
        CONF_UNIT_ID: values.get(CONF_UNIT_ID, driver.factory_unit_id),
        CONF_ALLOW_CONTROL: driver.control_by_default
        if control == BY_MODEL
        else control in (True, "on"),
    } | {
        name: values[name]
        for name in (*driver.option_names, CONF_SILENCE, CONF_SLEEPS)
        if values.get(name)
    }
    line_settings = model.line_settings
    if data[CONF_UNIT_ID] not in line_settings.unit_ids:
        raise FieldError(CONF_UNIT_ID, "no_such_unit", **line_settings.choices())
    if CONF_FROM_YAML in values:
        data[CONF_FROM_YAML] = values[CONF_FROM_YAML]
    if CONF_PASSWORD in data:
        data[CONF_PASSWORD] = checked_password(data[CONF_PASSWORD])
    return title, data


def checked_password(text: str) -> str:
    """Return the stripped password, or raise a FieldError if its format is wrong."""
    if not PASSWORD_FORM.fullmatch(password := text.strip()):
        raise FieldError(CONF_PASSWORD, "invalid_password")
    return password


async def async_model_choice(hass: HomeAssistant) -> SelectSelector:
    """Return a dropdown of the built-in models, then the profiles now on disk."""
    library = async_get_library(hass)
    await library.async_find_new()
    untested = await async_text(hass, "untested")
    # The frontend translates the built-in models' labels.
    options = [
        SelectOptionDict(value=name, label=model.driver.model_name)
        for name, model in MODELS.items()
    ]
    for name, file in library.files.items():
        if profile := file.profile:
            parts = (
                f"{profile.maker} {profile.model}".strip(),
                file.path.name if name.startswith(CUSTOM) else "",
                untested if profile.untested else "",
            )
            label = " · ".join(filter(None, parts))
            options.append(SelectOptionDict(value=name, label=label))
    return dropdown(CONF_MODEL, options)


def model_in(hass: HomeAssistant, data: Mapping[str, Any]) -> Model[Any]:
    """Return the model that a form or a subentry names, or raise a FieldError."""
    if (model := async_get_model(hass, data[CONF_MODEL])) is None:
        raise FieldError("base", "profile_unusable")
    return model
