"""Prints what the installed Home Assistant's MQTT integration needs besides its core."""

import json
from importlib.resources import files

for integration in ("mqtt", "file_upload", "hassio"):
    manifest = files("homeassistant") / "components" / integration / "manifest.json"
    print(*json.loads(manifest.read_text()).get("requirements", ()))
