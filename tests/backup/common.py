"""Shared by the backup tests."""

import json
from pathlib import Path

FIXTURES = Path(__file__).parent / "fixtures"


def version_1(model):
    """Return a backup as the first release made it. Never regenerate these files."""
    return json.loads((FIXTURES / f"{model}.v1.json").read_text(encoding="utf-8"))


def partial_backup(model, **settings):
    return version_1(model) | {"settings": settings}


async def restore(rig, backup, device=None, **options):
    return await rig.act("import_settings", device, backup=backup, **options)


def after_each_write(device, callback, method="write_register"):
    """Call back with the number of writes that the device has taken so far."""
    write, taken = getattr(device, method), []

    def watched(*request):
        write(*request)
        taken.append(request)
        callback(len(taken))

    setattr(device, method, watched)
