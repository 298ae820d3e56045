"""What a program can name: the commands and their flags, and the public Python names."""

import argparse
import ast
import importlib
import inspect
from pathlib import Path

from host_tools import cli

PACKAGES = ("firmware", "hal", "boards", "sim_hal", "host_tools")
# These need a real `machine`, a real chip, or run a program when imported.
NOT_IMPORTABLE = ("boards.runtime", "hal.rp2_trial", "host_tools.__main__")


def commands():
    """Each command line, such as "config new", with its arguments."""
    found = {}

    def walk(words, parser):
        found[words] = arguments = {}
        for action in parser._actions:
            if isinstance(action, argparse._SubParsersAction):
                for name, inner in action.choices.items():
                    walk(f"{words} {name}", inner)
                continue
            for name in action.option_strings or [action.dest]:
                arguments[name] = {
                    "required": action.required,
                    "values": action.nargs,
                    "choices": list(action.choices or ()),
                }

    for name in cli.COMMANDS:
        parser = argparse.ArgumentParser()
        importlib.import_module(f"host_tools.commands.{name}").add_arguments(parser)
        walk(name, parser)
    return found


def parameters(function):
    """As in a definition: "name" is required, "name=" has a default, "*" starts keywords."""
    words = []
    for parameter in inspect.signature(function).parameters.values():
        if parameter.kind is parameter.KEYWORD_ONLY and not any(w[0] == "*" for w in words):
            words.append("*")
        stars = {parameter.VAR_POSITIONAL: "*", parameter.VAR_KEYWORD: "**"}.get(parameter.kind, "")
        words.append(stars + parameter.name + "=" * (parameter.default is not parameter.empty))
    return words


def python_names(root):
    """For each module, its public names. A function's value is its parameters."""
    found = {}
    for path in sorted(path for package in PACKAGES for path in (root / package).rglob("*.py")):
        name = ".".join(path.relative_to(root).with_suffix("").parts).removesuffix(".__init__")
        if name not in NOT_IMPORTABLE:
            module = importlib.import_module(name)
            found[name] = dict.fromkeys(getattr(module, "__all__", ()))
            found[name] |= _defined(ast.parse(Path(path).read_text(encoding="utf-8")), module, "")
    return found


def _defined(scope, owner, prefix):
    found = {}
    for statement in scope.body:
        match statement:
            case ast.FunctionDef(name) | ast.ClassDef(name) | ast.AnnAssign(ast.Name(name)):
                names = [name]
            case ast.Assign(targets):
                names = [n.id for t in targets for n in ast.walk(t) if isinstance(n, ast.Name)]
            case _:
                names = []
        for name in names:
            if (name.startswith("_") and name != "__init__") or not hasattr(owner, name):
                continue
            value = getattr(owner, name)
            is_function = inspect.isfunction(value) or inspect.ismethod(value)
            found[prefix + name] = " ".join(parameters(value)) if is_function else None
            if isinstance(statement, ast.ClassDef):
                found |= _defined(statement, value, f"{name}.")
    return found
