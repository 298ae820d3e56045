"""A seed's scenario, as a file that `bms sim` takes and as the spec that is read from it."""

import json
import tomllib
from pathlib import Path

from host_tools.files.toml import TomlFile
from host_tools.scenario import read_scenario
from tests.ordinary.stories import draw, story_name


def toml_of(seed):
    lines = [f"# Ordinary run {seed}: {story_name(seed)}"]
    for name, content in draw(seed).items():
        is_list = isinstance(content, list)
        for table in content if is_list else [content]:
            lines += ["", f"[[{name}]]" if is_list else f"[{name}]"]
            lines += [f"{key} = {json.dumps(value)}" for key, value in table.items()]
    return "\n".join(lines) + "\n"


def spec_of(seed):
    text = toml_of(seed)
    return read_scenario(TomlFile(Path(f"seed-{seed}.toml"), text, tomllib.loads(text))).spec
