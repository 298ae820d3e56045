"""Cellstack's Python API: `from cellstack import Board`. docs/host-tools.md has examples."""

from host_tools.api import *  # noqa: F403
from host_tools.api import __all__ as __all__
