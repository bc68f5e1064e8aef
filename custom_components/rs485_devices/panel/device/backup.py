"""The panel commands that back up a device to a file, and restore it from one."""

import asyncio
from base64 import b64decode
from functools import partial
import json
from typing import Any

import probatio as vol

from ...backup import (
    Report,
    RestoreInterruptedError,
    decode,
    export_settings,
    import_settings,
    parse,
)
from ...driver.device_errors import DeviceError
from ...runtime.unit_device import UnitDevice
from .command import LANGUAGE, Fields, device_command, file_name
from .wording import Wording

_UPLOAD = {
    **LANGUAGE,
    # The file's bytes in base64, since the backend detects their encoding
    vol.Required("file"): vol.All(str, partial(b64decode, validate=True)),
    vol.Optional("include_unnamed", default=False): bool,
}


@device_command("backup")
async def ws_backup(device: UnitDevice, _: Fields) -> dict[str, str]:
    """Return the response of `export_settings` as a file."""
    backup = await export_settings(device.model.restorer(device.driver))
    return {
        "name": file_name(device, "json"),
        "text": json.dumps(backup, indent=2, ensure_ascii=False) + "\n",
    }


@device_command("preview_restore", _UPLOAD)
async def ws_preview_restore(device: UnitDevice, fields: Fields) -> dict[str, Any]:
    """Return what a restore would change, and a digest that `ws_restore` requires."""
    return await _import(device, fields, agreed=None)


@device_command("restore", {**_UPLOAD, vol.Required("digest"): str})
async def ws_restore(device: UnitDevice, fields: Fields) -> dict[str, Any]:
    """Restore a backup, unless the plan no longer matches the preview's digest."""
    return await _import(device, fields, agreed=fields["digest"])


async def _import(
    device: UnitDevice, fields: Fields, *, agreed: str | None
) -> dict[str, Any]:
    words = await Wording.load(device, fields["language"])
    text, is_guessed = await asyncio.to_thread(decode, fields["file"])
    document = await asyncio.to_thread(parse, text)
    try:
        plan = await import_settings(
            device.model.restorer(device.driver),
            document,
            dry_run=agreed is None,
            include_unnamed=fields["include_unnamed"],
            agreed=agreed,
        )
    except RestoreInterruptedError as err:
        raise DeviceError(
            "restore_interrupted",
            cause=words.error(err.cause),
            written=words.settings(err.written),
            doubtful=words.settings(err.doubtful),
            unwritten=words.settings(err.unwritten),
        ) from err
    return _in_words(plan, words) | {"is_encoding_guessed": is_guessed}


def _in_words(plan: Report, words: Wording) -> dict[str, Any]:
    skipped = {**plan.skipped, **dict.fromkeys(plan.not_requested, "not_requested")}
    return {
        "digest": plan.digest,
        "changes": [
            {
                "name": words.setting(key),
                "from": words.value(key, plan.present.get(key)),
                "to": words.value(key, value),
                "unit": words.unit(key),
            }
            for key, value in plan.changes.items()
        ],
        "skipped": [
            {"name": words.setting(key), "reason": reason}
            for key, reason in skipped.items()
        ],
        "obstacles": [words.error(error) for error in plan.obstacles],
        "notes": [words.error(DeviceError(key)) for key in plan.notes],
    }
