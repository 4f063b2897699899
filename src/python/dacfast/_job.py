"""One job of the C library, with Python's errors, warnings and interrupts."""
import ctypes
import os
import signal
import sys
import threading
import time
import warnings
import weakref
from typing import Any, Callable, Optional, Sequence

import numpy as np
from numpy.typing import NDArray

from ._library import Dynamics, Progress, library

Array = NDArray[np.float64]
BAD_INPUT = 2

# Progress is shown once a run has taken this many seconds.
QUIET_SECONDS = 2


class DacFastError(RuntimeError):
    """A run failed."""


class InputError(DacFastError, ValueError):
    """The model, the data or a setting was refused."""


class DacFastWarning(UserWarning):
    """Something to know before trusting a result."""


def _lines(labels: Optional[Sequence[object]]) -> Optional[bytes]:
    return None if labels is None else "\n".join(str(label).replace("\n", " ") for label in labels).encode()


def _free(handle: int, process: int) -> None:
    if process == os.getpid():
        library().dacfast_free(handle)


class Job:
    def __init__(self) -> None:
        self._handle: int = library().dacfast_new()
        if not self._handle:
            raise DacFastError(library().dacfast_error(None).decode())
        self.close = weakref.finalize(self, _free, self._handle, os.getpid())
        self._raised: list[BaseException] = []
        self._dynamics: object = None
        self._warned: set[str] = set()

    def call(self, function: str, *arguments: object) -> None:
        if not self.close.alive:
            raise InputError("this filter has been closed")
        if any(isinstance(argument, str) and "\0" in argument for argument in arguments):
            raise InputError("a name or a setting holds a NUL character")
        given = [argument.encode() if isinstance(argument, str) else argument for argument in arguments]
        status = getattr(library(), f"dacfast_{function}")(self._handle, *given)
        if self._raised:
            error = self._raised[0]
            self._raised.clear()
            raise error
        if status:
            kind = InputError if status == BAD_INPUT else DacFastError
            raise kind(library().dacfast_error(self._handle).decode())

    def set_array(
        self, name: str, values: Array, rows: Optional[Sequence[object]], columns: Optional[Sequence[object]]
    ) -> None:
        packed = np.ascontiguousarray(values, dtype=np.float64)
        self.call("set_array", name, *packed.shape, packed.ctypes.data, _lines(rows), _lines(columns))

    def set_sparse(self, name: str, matrix: Any) -> None:
        entries = matrix.tocoo()
        parts = [entries.row.astype(np.int32), entries.col.astype(np.int32), entries.data.astype(np.float64)]
        self.call("set_sparse", name, *entries.shape, entries.nnz, *(part.ctypes.data for part in parts))

    def set_dynamics(self, function: Callable[[Array], Any]) -> None:
        raised = self._raised

        def advance(_: object, step: int, dimension: int, count: int, previous: Any, target: Any) -> int:
            try:
                result = np.asarray(function(np.ctypeslib.as_array(previous, (dimension, count)).T.copy()))
                if result.shape != (count, dimension):
                    raise InputError(f"the dynamics took the shape {(count, dimension)} and gave {result.shape}")
                np.ctypeslib.as_array(target, (dimension, count))[:] = result.T
                return 0
            except BaseException as error:
                raised.append(error)
                return 1

        self._dynamics = Dynamics(advance)
        self.call("set_dynamics", self._dynamics, None)

    def run(self, command: str, progress: bool) -> None:
        """An interrupt inside a callback would be lost, so it is only noted there, and passed on afterwards."""
        interrupts: list[int] = []
        next_line = time.monotonic() + QUIET_SECONDS
        has_shown = False

        def report(_: object, stage: bytes, done: int, total: int) -> int:
            nonlocal next_line, has_shown
            if progress and time.monotonic() > next_line:
                count = f"{done}/{total}" if total else f"{done}"
                print(f"\rdacfast: {count} {stage.decode()}".ljust(50), end="", file=sys.stderr, flush=True)
                next_line = time.monotonic() + 0.5
                has_shown = True
            return 1 if interrupts else 0

        callback = Progress(report)
        self.call("set_progress", callback, None)
        usual = signal.getsignal(signal.SIGINT)
        watches = threading.current_thread() is threading.main_thread() and callable(usual)
        if watches:
            signal.signal(signal.SIGINT, lambda number, _: interrupts.append(number))
        try:
            self.call("run", command)
        finally:
            if watches:
                signal.signal(signal.SIGINT, usual)
            if has_shown:
                print(file=sys.stderr)
            if interrupts:
                signal.raise_signal(signal.SIGINT)
        self.warn()

    def warn(self) -> None:
        for message in self.lines("warnings"):
            if message not in self._warned:
                self._warned.add(message)
                warnings.warn(message, DacFastWarning, stacklevel=5)

    def array(self, name: str) -> Array:
        shape = (ctypes.c_int32 * 2)()
        self.call("shape", name, shape)
        values: Array = np.empty(tuple(shape))
        self.call("get", name, values.size, values.ctypes.data)
        return values

    def number(self, name: str) -> float:
        return float(self.array(name)[0, 0])

    def lines(self, name: str) -> list[str]:
        text = library().dacfast_text(self._handle, name.encode())
        return [] if not text else str(text.decode()).split("\n")
