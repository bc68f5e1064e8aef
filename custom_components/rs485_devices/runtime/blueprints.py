"""Copies our blueprints to where Home Assistant looks for them."""

from hashlib import sha256
from pathlib import Path

from homeassistant.const import SERVICE_RELOAD
from homeassistant.core import HomeAssistant
from homeassistant.exceptions import HomeAssistantError, ServiceValidationError
from homeassistant.util.file import write_utf8_file

from ..const import DOMAIN

AUTOMATION = "automation"
SHIPPED = Path(__file__).parents[1] / "blueprints"
# The output of sha256sum for every version so far. Any other file has been edited.
RELEASED = SHIPPED / "released.sha256"


async def async_install_blueprints(hass: HomeAssistant) -> None:
    """Install missing blueprints and update unedited ones; raise if any was edited."""
    folder = Path(hass.config.path("blueprints", AUTOMATION, DOMAIN))
    try:
        updated, kept = await hass.async_add_executor_job(_install, folder)
    except (OSError, HomeAssistantError) as err:
        raise HomeAssistantError(
            translation_domain=DOMAIN,
            translation_key="blueprints_not_written",
            translation_placeholders={"cause": str(err)},
        ) from err
    if updated and hass.services.has_service(AUTOMATION, SERVICE_RELOAD):
        # The reload rereads the blueprints, and restarts the automations that changed.
        await hass.services.async_call(AUTOMATION, SERVICE_RELOAD, blocking=True)
    if kept:
        raise ServiceValidationError(
            translation_domain=DOMAIN,
            translation_key="blueprints_edited",
            translation_placeholders={"files": ", ".join(kept)},
        )


def _install(folder: Path) -> tuple[list[str], list[str]]:
    """Return the names of the files that were updated, and of those that were kept."""
    released = RELEASED.read_text("utf-8").split()
    updated, kept = [], []
    folder.mkdir(parents=True, exist_ok=True)
    for source in sorted(SHIPPED.glob("*.yaml")):
        target = folder / source.name
        if target.exists():
            if (digest := _digest(target)) == _digest(source):
                continue
            if digest not in released:
                kept.append(source.name)
                continue
            updated.append(source.name)
        write_utf8_file(str(target), source.read_text("utf-8"))
    return updated, kept


def _digest(path: Path) -> str:
    # Copying a file by way of Windows changes its line ends, and is no edit.
    return sha256(path.read_bytes().replace(b"\r\n", b"\n")).hexdigest()
