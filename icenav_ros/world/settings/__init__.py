"""Every setting of the stack. Parameters, files, flags and the docs' table derive from here."""

from icenav_ros.world.settings.files import load_settings, settings_to_document
from icenav_ros.world.settings.model import PRESETS, Settings

__all__ = ['PRESETS', 'Settings', 'load_settings', 'settings_to_document']
