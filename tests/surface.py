"""Describes the public surface. Run this file with a release installed to record that release's."""

import inspect
import json
import sys

import click

import nukernel
from nukernel._cli.commands import cli


def _parameters(function):
    """[name, kind, default], where the default's repr stands for it."""
    return [
        [name, parameter.kind.name, None if parameter.default is parameter.empty else repr(parameter.default)]
        for name, parameter in inspect.signature(function).parameters.items()
    ]


def _members(owner, names, prefix):
    for name in names:
        member = getattr(owner, name)
        if inspect.ismodule(member):
            yield from _members(member, member.__all__, f"{prefix}{name}.")
            continue
        yield prefix + name, _parameters(member) if callable(member) else []
        if inspect.isclass(member):
            own = [key for key in dir(member) if key[0] != "_" and not hasattr(tuple, key)]
            yield from _members(member, own, f"{prefix}{name}.")


def python_names():
    return dict(_members(nukernel, nukernel.__all__, ""))


def command_flags(command=cli, path="nukernel"):
    """{command: {flag or argument: its choices}}"""
    flags = {
        flag: sorted(parameter.type.choices) if isinstance(parameter.type, click.Choice) else []
        for parameter in command.params
        for flag in parameter.opts
    }
    found = {path: flags}
    for name in command.list_commands(None) if isinstance(command, click.Group) else ():
        found |= command_flags(command.get_command(None, name), f"{path} {name}")
    return found


if __name__ == "__main__":
    sections = {"python": python_names(), "commands": command_flags()}
    rows = {
        title: ",\n".join(f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in section.items())
        for title, section in sections.items()
    }
    sys.stdout.write("{" + ",\n".join(f'"{title}": {{\n{text}\n}}' for title, text in rows.items()) + "}\n")
