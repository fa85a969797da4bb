"""A function for each job, made from the command's own definition of its options."""

from __future__ import annotations

import difflib
import inspect
import json
import os
import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from . import _native, _tables
from ._command import LAUNCHER
from ._result import Netlist, Record, Result


class Warning(UserWarning):
    """The result may not mean what it seems to."""


@dataclass(frozen=True)
class Keyword:
    """One argument of a job. `cli/keywords.rs` explains the fields."""

    name: str
    option: str
    help: str
    takes: str
    choices: list[str]
    is_list: bool
    stands_alone: bool
    is_required: bool
    is_kept: bool

    def words(self, value: Any) -> list[str]:
        """The values as the command line has them."""
        if self.is_list and isinstance(value, Mapping):
            return [f"{key}={_word(item)}" for key, item in value.items()]
        is_many = isinstance(value, Iterable) and not isinstance(value, (str, bytes))
        if is_many and not self.is_list:
            raise TypeError(f"{self.name} takes one value")
        if isinstance(value, (bool, np.bool_)):
            raise TypeError(f"{self.name} takes a value, not {value}")
        return [_word(item) for item in value] if is_many else [_word(value)]


def _word(value: Any) -> str:
    if isinstance(value, (os.PathLike, bytes)):
        return os.fsdecode(value)
    return str(int(value) if isinstance(value, (bool, np.bool_)) else value)


class Job:
    """One command, or one kind of `synth`."""

    def __init__(self, description: dict[str, Any]) -> None:
        self.name: str = description["name"]
        self.about: str = description["about"]
        self.positional = [Keyword(**it) for it in description["positional"]]
        self.options = {it["name"]: Keyword(**it) for it in description["options"]}
        self.defaults = {k: True for k, it in self.options.items() if it.is_kept}

    def bind(self, files: tuple[Any, ...], options: dict[str, Any]) -> dict[str, Any]:
        """All arguments that are given, by name."""
        names = [keyword.name for keyword in self.positional]
        for name in options.keys() - self.options.keys() - {*names}:
            close = difflib.get_close_matches(name, self.options, 1)
            hint = f"; did you mean {close[0]!r}?" if close else ""
            raise TypeError(f"{self.name} has no keyword {name!r}{hint}")
        values = list(files)
        if len(values) >= len(names) > 0 and self.positional[-1].is_list:
            values[len(names) - 1 :] = [values[len(names) - 1 :]]
        if len(values) > len(names) or options.keys() & names[: len(values)]:
            raise TypeError(f"{self.name} was given too many files")
        arguments = dict(zip(names, values)) | options
        return {name: value for name, value in arguments.items() if value is not None}

    def run(
        self, arguments: dict[str, Any], cache: _native.NetlistCache | None = None
    ) -> _native.Finished:
        """Does the job, and passes on its warnings."""
        netlist = arguments.get("netlist")
        if isinstance(netlist, Netlist):
            arguments, cache = netlist._arguments | arguments, netlist._cache
        arguments = self.defaults | arguments
        positional = []
        for keyword in self.positional:
            if keyword.name in arguments:
                positional += keyword.words(arguments.pop(keyword.name))
            elif keyword.is_required:
                raise TypeError(f"{self.name} needs a {keyword.name}")
        words = self.name.split()
        files: list[tuple[str, bytes | None]] = []
        for name, value in arguments.items():
            keyword = self.options[name]
            is_switch = isinstance(value, (bool, np.bool_))
            if keyword.takes == "nothing" or (is_switch and keyword.stands_alone):
                if value not in (True, False):
                    raise TypeError(f"{name} takes True or False")
                words += [f"--{keyword.option}"] * bool(value)
            elif keyword.takes != "file" or isinstance(value, (str, os.PathLike)):
                words += [f"--{keyword.option}={it}" for it in keyword.words(value)]
            elif not is_switch:
                files.append((keyword.option, _tables.to_file(name, value)))
            elif value:
                files.append((keyword.option, None))
        finished = _native.run((words, positional), files, cache, LAUNCHER)
        for remark in finished.remarks():
            if remark.startswith("warning: "):
                warnings.warn(remark.removeprefix("warning: "), Warning, stacklevel=3)
        return finished

    def describe(self, function: Callable[..., Result]) -> Callable[..., Result]:
        """Gives `function` what `help` and a notebook's completion look for."""
        parameter = inspect.Parameter
        parameters = [
            parameter(it.name, parameter.VAR_POSITIONAL)
            if it.is_list
            else parameter(it.name, parameter.POSITIONAL_OR_KEYWORD)
            for it in self.positional
        ]
        parameters += [
            parameter(name, parameter.KEYWORD_ONLY, default=self.defaults.get(name))
            for name in self.options
        ]
        keywords = [*self.positional, *self.options.values()]
        lines = "".join(f"\n{it.name}: {it.help}" for it in keywords)
        function.__doc__ = f"{self.about}.\n{lines}"
        function.__name__ = function.__qualname__ = self.name
        function.__dict__["__signature__"] = inspect.Signature(parameters)
        return function

    def function(self) -> Callable[..., Result]:
        def call(*files: Any, **options: Any) -> Result:
            return Result(self.run(self.bind(files, options)))

        return self.describe(call)


JOBS = {it["name"]: Job(it) for it in json.loads(_native.functions())}


def _with_kinds(command: str) -> Callable[..., Result]:
    """The function of a command whose first argument is its kind."""
    start = f"{command} "
    kinds = {k.removeprefix(start): it for k, it in JOBS.items() if k.startswith(start)}

    def call(kind: str, /, *files: Any, **options: Any) -> Result:
        job = kinds.get(str(kind).replace("_", "-"))
        if job is None:
            raise ValueError(f"the kinds of {command} are {', '.join(kinds)}")
        return Result(job.run(job.bind(files, options)))

    lines = "".join(f"\n{kind}: {job.about}" for kind, job in kinds.items())
    call.__doc__ = f"`altsim {command} KIND --help` has each kind's options.\n{lines}"
    call.__name__ = call.__qualname__ = command
    return call


def load(*files: Any, **options: Any) -> Netlist:
    arguments, cache = JOBS["load"].bind(files, options), _native.NetlistCache()
    if isinstance(arguments.get("netlist"), Netlist):
        raise TypeError("the netlist is already loaded")
    return Netlist(JOBS["info"].run(arguments, cache), cache, arguments)


PUBLIC: dict[str, Any] = {
    command: JOBS[command].function() if command in JOBS else _with_kinds(command)
    for command in dict.fromkeys(name.split()[0] for name in JOBS)
}
PUBLIC |= {it.__name__: it for it in (Netlist, Record, Result, Warning, _native.Error)}
PUBLIC["load"] = JOBS["load"].describe(load)
for _item in PUBLIC.values():
    _item.__module__ = "altsim"
PUBLIC |= {"X": _tables.X, "__version__": _native.VERSION}
