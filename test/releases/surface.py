"""The public surface as lines of text. `python surface.py` prints them, to be stored with a release."""

import argparse
import inspect
from importlib import import_module

import phdpmb_ros
from phdpmb_ros.cli.main import COMMANDS
from phdpmb_ros.messages import definitions
from phdpmb_ros.parameters import flatten
from phdpmb_ros.parameters.presets import presets


def call(name, function):
    """A line for each argument: its place, unless it goes by name alone, and whether it may be left out."""
    for place, each in enumerate(inspect.signature(function).parameters.values()):
        where = "by name" if each.kind == each.KEYWORD_ONLY else place
        yield f"{name} {'needs' if each.default is each.empty else 'takes'} {each.name} {where}"


def surface():
    for name in phdpmb_ros.__all__:
        thing = getattr(phdpmb_ros, name)
        yield name
        if name != "InputError":
            yield from call(name, thing)
        for member, value in vars(thing).items():
            if not member.startswith("_") and isinstance(value, (property, staticmethod, type(call))):
                yield f"{name}.{member}"
                yield from [] if isinstance(value, property) else call(f"{name}.{member}", getattr(thing, member))
    yield from (f"parameter {name}" for name in flatten(phdpmb_ros.build_parameters()))
    yield from (f"preset {name}" for name in presets())
    for command in COMMANDS:
        parser = argparse.ArgumentParser()
        import_module(f"phdpmb_ros.cli.{command}").configure(parser)
        yield from (f"phdpmb {command} {flag}" for flag in parser._option_string_actions)
    for name, text in definitions().items():
        yield f"{name}: {', '.join(filter(None, (' '.join(line.split('#')[0].split()) for line in text.splitlines())))}"


if __name__ == "__main__":
    print(*surface(), sep="\n")
