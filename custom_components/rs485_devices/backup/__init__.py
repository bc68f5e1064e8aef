"""Backs up and restores the settings of any model, without Home Assistant."""

from .parsing import parse
from .transfer import RestoreInterruptedError, export_settings, import_settings

__all__ = ["RestoreInterruptedError", "export_settings", "import_settings", "parse"]
