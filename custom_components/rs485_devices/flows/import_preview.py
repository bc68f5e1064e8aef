"""Renders the import preview as Markdown, escaping all text from the user's files."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Self

from homeassistant.core import HomeAssistant
from homeassistant.helpers.translation import async_get_translations

from ..const import DOMAIN
from ..profiles.model import Entity, Value
from ..profiles.profile_errors import Note, ProfileError
from ..profiles.yaml_import.conversion import ImportedUnit

SAMPLES_OF_A_UNIT = 8
MOST_SAMPLES = 48
MOST_NOTES = 30
PLACES_OF_A_NOTE = 3
# Notes with this prefix list what is not imported, and are never truncated.
LEFT_OUT = "import_left"


def samples_of(unit: ImportedUnit, units: int) -> list[Entity]:
    """Return the entities to preview for a unit; `units` is the number of units."""
    return unit.entities[: min(SAMPLES_OF_A_UNIT, MOST_SAMPLES // units)]


class Wording:
    """The import's messages in Home Assistant's language."""

    def __init__(self, messages: Mapping[str, str]) -> None:
        """Create the wording from the translations of the `exceptions` category."""
        self._messages = messages

    @classmethod
    async def async_load(cls, hass: HomeAssistant) -> Self:
        """Return the wording for the configured language."""
        language = hass.config.language
        return cls(await async_get_translations(hass, language, "exceptions", [DOMAIN]))

    def say(self, key: str, **details: object) -> str:
        """Return a translated message. The caller must escape the details."""
        template = self._messages[f"component.{DOMAIN}.exceptions.{key}.message"]
        return template.format(**details)

    def mistake(self, error: ProfileError) -> str:
        """Return an error's message as plain text, the way a form shows errors."""
        return self.say(error.key, **error.details).replace("`", '"')

    def unit(
        self,
        unit: ImportedUnit,
        samples: Sequence[Entity],
        values: Mapping[tuple[int, Entity], Value],
    ) -> str:
        """Return a unit's heading and some entities, with the values read."""
        keys = [(unit.unit_id, entity) for entity in samples]
        is_read = any(key in values for key in keys)
        heading = self.say(
            "import_unit" if is_read else "import_unit_unread",
            name=code(unit.title),
            unit_id=code(unit.shown_id),
            count=len(unit.entities),
        )
        lines = [_sample(key[1], values.get(key)) for key in keys]
        more = ["…"] if len(lines) < len(unit.entities) else []
        return f"{heading}\n\n{_bullets(lines + more)}"

    def left_out(
        self,
        refused: Iterable[tuple[ImportedUnit, str]],
        unticked: Iterable[ImportedUnit],
        notes: Sequence[Note],
    ) -> str:
        """List by name all that is not imported: whole units, and entities."""
        lines = [
            self.say(
                reason,
                name=code(unit.title),
                unit_id=code(unit.shown_id),
                entities=", ".join(code(each.name) for each in unit.entities),
            )
            for unit, reason in (
                *refused,
                *((u, "import_left_second") for u in unticked),
            )
        ]
        lines += self._grouped([n for n in notes if n.key.startswith(LEFT_OUT)], None)
        return self._section("import_heading_left", lines)

    def notes(self, notes: Sequence[Note]) -> str:
        """List the import's warnings, grouped by kind."""
        others = [note for note in notes if not note.key.startswith(LEFT_OUT)]
        others.sort(key=lambda note: note.key == "import_note_stays")
        lines = self._grouped(others, PLACES_OF_A_NOTE)
        if len(lines) > MOST_NOTES:
            lines[MOST_NOTES:] = [f"… (+{len(lines) - MOST_NOTES})"]
        return self._section("import_heading_notes", lines)

    def _grouped(self, notes: Iterable[Note], most_places: int | None) -> list[str]:
        groups: dict[tuple[str, str], list[str]] = defaultdict(list)
        for note in notes:
            groups[note.key, note.cause].append(code(note.place))
        lines = []
        for (key, cause), places in groups.items():
            shown = places[:most_places]
            more = f" (+{len(places) - len(shown)})" if shown != places else ""
            lines.append(self.say(key, place=", ".join(shown) + more, cause=cause))
        return lines

    def _section(self, heading: str, lines: list[str]) -> str:
        return f"**{self.say(heading)}**\n\n{_bullets(lines)}" if lines else ""


def _sample(entity: Entity, value: Value) -> str:
    if value is None:
        return code(entity.name)
    if isinstance(value, bool):
        value = "on" if value else "off"
    unit = getattr(entity, "unit_of_measurement", None) or ""
    return f"{code(entity.name)}: {code(f'{value} {unit}')}"


def _bullets(lines: Iterable[str]) -> str:
    return "\n".join(f"- {line}" for line in lines)


def code(value: object) -> str:
    """Wrap a value in a code span, so that Markdown and HTML in it are inert."""
    text = "".join(c if c.isprintable() else " " for c in str(value)).strip()
    return f"`{text.replace('`', "'") or ' '}`"
