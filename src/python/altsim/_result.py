"""What comes of a job."""

from __future__ import annotations

import html
import json
import os
from functools import cached_property
from typing import TYPE_CHECKING, Any

from . import _native, _tables

if TYPE_CHECKING:
    import numpy as np
    import pandas as pd
    from numpy.typing import NDArray


class Record(dict[str, Any]):
    """An object of a result's JSON. Its keys are attributes too."""

    def __getattr__(self, key: str) -> Any:
        try:
            return self[key]
        except KeyError:
            raise AttributeError(f"no key {key!r} among {', '.join(self)}") from None

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self]


class _Answers:
    """All that a finished job can be asked, for a process that lacks the job."""

    def __init__(self, job: _native.Finished) -> None:
        methods = [
            "holds",
            "text",
            "json",
            "remarks",
            "input_names",
            "fault_table",
            "page",
        ]
        self.answers = {name: getattr(job, name)() for name in methods}
        self.files = {option: job.kept(option) for option in job.kept_options()}

    def __getattr__(self, name: str) -> Any:
        if name not in self.__dict__.get("answers", ()):
            raise AttributeError(name)
        return lambda: self.answers[name]

    def kept(self, option: str) -> bytes | None:
        return self.files.get(option)


class Result:
    """What came of a job. The keys of the command's JSON are its attributes.

    It prints as the command's text, shows in a notebook as the page, and is true if
    all that was asked for holds.
    """

    def __init__(self, finished: _native.Finished) -> None:
        self._finished = finished

    @cached_property
    def _keys(self) -> Record:
        keys: Record = json.loads(self._finished.json(), object_hook=Record)
        return keys

    def __getattr__(self, key: str) -> Any:
        if key.startswith("_"):
            raise AttributeError(key)
        if key in self._keys:
            return self._keys[key]
        errors = [remark for remark in self.remarks if remark.startswith("error: ")]
        hint = errors[0] if errors else f"it has {', '.join(self._keys)}"
        raise AttributeError(f"the result has no {key!r}; {hint}")

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self._keys]

    def __bool__(self) -> bool:
        return self.holds is True

    def __str__(self) -> str:
        return self._finished.text() or "".join(f"{it}\n" for it in self.remarks)

    def __repr__(self) -> str:
        return str(self).rstrip()

    def __reduce__(self) -> Any:
        job: Any = self._finished
        return Result, (job if isinstance(job, _Answers) else _Answers(job),)

    def _repr_html_(self) -> str:
        # A frame keeps the page's style and scripts apart from the notebook's.
        return (
            f'<iframe sandbox="allow-scripts" srcdoc="{html.escape(self.to_html())}" '
            'title="altsim report" width="100%" height="640" style="border: 0"></iframe>'
        )

    @property
    def holds(self) -> bool | None:
        """Whether all that was asked for holds; None if that is undecided."""
        return self._finished.holds()

    @property
    def remarks(self) -> list[str]:
        """The notes, warnings and errors that the command would print."""
        return self._finished.remarks()

    def file(self, keyword: str) -> bytes:
        """The content of a file to write, for which the call gave `keyword=True`."""
        content = self._finished.kept(keyword.replace("_", "-"))
        if content is None:
            raise LookupError(f"the job has written no file for {keyword}=True")
        return content

    @property
    def _has_patterns(self) -> bool:
        return isinstance(self._keys.get("scan"), dict)

    def _vector_file(self) -> bytes:
        content = self._finished.kept("write-vectors") or self._finished.kept("output")
        if content is None:
            raise LookupError(
                "the job has kept no vectors: give sim write_vectors=True, "
                "or atpg no output"
            )
        return content

    @cached_property
    def _vectors(self) -> tuple[list[str], NDArray[np.uint8]]:
        if self._has_patterns:
            raise LookupError('scan patterns fit no array: use to_pandas("vectors")')
        return _tables.vectors(self._vector_file())

    @property
    def _input_count(self) -> int:
        names = self._finished.input_names()
        return len(self._keys["input_names"] if names is None else names)

    @property
    def input_vectors(self) -> NDArray[np.uint8]:
        """A row for each vector and a column for each input: 0, 1 or `altsim.X`."""
        return self._vectors[1][:, : self._input_count]

    @property
    def output_vectors(self) -> NDArray[np.uint8]:
        """The same for the fault-free outputs."""
        return self._vectors[1][:, self._input_count :]

    @cached_property
    def matrix(self) -> NDArray[np.bool_]:
        """With `matrix=True`: a row for each fault, true where a vector detects it."""
        return _tables.matrix(self.file("matrix"))

    def to_dict(self) -> dict[str, Any]:
        """What the command prints with `--json`."""
        keys: dict[str, Any] = json.loads(self._finished.json())
        return keys

    def to_html(self) -> str:
        """What the command writes for `--html`."""
        return self._finished.page()

    def to_pandas(self, table: str = "faults") -> pd.DataFrame:
        """The `"faults"`, the `"vectors"`, or a list in the JSON, such as `"modules"`.

        The faults of `diagnose` are its candidates.
        """
        import pandas as pd

        if table == "vectors" and self._has_patterns:
            return _tables.patterns(self._vector_file())
        if table == "vectors":
            titles, values = self._vectors
            frame = pd.DataFrame(values, columns=titles, dtype="UInt8")
            return frame.mask(values == _tables.X)
        if table == "faults" and (content := self._finished.fault_table()):
            return _tables.faults(content)
        lists = {k: v for k, v in self.to_dict().items() if isinstance(v, list)}
        rows = lists.get("candidates" if table == "faults" else table)
        if rows is None:
            others = f"; it has {', '.join(lists)}" if lists else ""
            raise LookupError(f"the result has no table of {table}{others}")
        if all(isinstance(row, dict) for row in rows):
            return pd.json_normalize(rows)
        return pd.DataFrame({table: rows})


class Netlist(Result):
    """A netlist that is in memory. It is also the result of `info` on it."""

    def __init__(
        self,
        finished: _native.Finished,
        cache: _native.NetlistCache,
        arguments: dict[str, Any],
    ) -> None:
        super().__init__(finished)
        self._cache = cache
        self._arguments = arguments

    def __reduce__(self) -> Any:
        raise TypeError("a loaded netlist cannot be pickled: load it in each process")

    def __fspath__(self) -> str:
        return os.fsdecode(self._arguments["netlist"])
