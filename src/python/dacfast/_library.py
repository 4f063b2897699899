"""Loads the C library that suits this CPU, and declares its functions."""
import ctypes
import functools
import os
import subprocess
from ctypes import POINTER, c_char_p, c_double, c_int32, c_int64, c_void_p
from pathlib import Path
from typing import Any

LEVELS = ["x86-64-v4", "x86-64-v3", "x86-64-v2", "baseline"]

Dynamics = ctypes.CFUNCTYPE(c_int32, c_void_p, c_int32, c_int32, c_int32, POINTER(c_double), POINTER(c_double))
Progress = ctypes.CFUNCTYPE(c_int32, c_void_p, c_char_p, c_int32, c_int32)

# Each function's result, and its arguments after the job.
SIGNATURES: dict[str, list[Any]] = {
    "free": [None],
    "error": [c_char_p],
    "text": [c_char_p, c_char_p],
    "set": [c_int32, c_char_p, c_char_p],
    "set_array": [c_int32, c_char_p, c_int32, c_int32, c_void_p, c_char_p, c_char_p],
    "set_sparse": [c_int32, c_char_p, c_int32, c_int32, c_int32, c_void_p, c_void_p, c_void_p],
    "set_dynamics": [c_int32, Dynamics, c_void_p],
    "set_progress": [c_int32, Progress, c_void_p],
    "run": [c_int32, c_char_p],
    "step": [c_int32, c_int32, c_void_p],
    "save": [c_int32, c_char_p],
    "restore": [c_int32, c_char_p],
    "shape": [c_int32, c_char_p, c_void_p],
    "get": [c_int32, c_char_p, c_int64, c_void_p],
}


@functools.cache
def _load() -> tuple[ctypes.CDLL, int]:
    folder = Path(__file__).parent / "libraries"
    ask = ["sh", "-c", '. "$0" && echo "$level"', str(folder / "cpu-level.sh")]
    level = subprocess.check_output(ask, text=True).strip()
    usable = [folder / lower / "libdacfast.so" for lower in LEVELS[LEVELS.index(level):]]
    path = next((path for path in usable if path.exists()), None)
    if path is None:
        raise OSError(f"this dacfast has no library for a CPU of level {level}; install it from source here")
    loaded = ctypes.CDLL(str(path))
    loaded.dacfast_new.restype = c_void_p
    for name, (result, *arguments) in SIGNATURES.items():
        function = getattr(loaded, f"dacfast_{name}")
        function.restype = result
        function.argtypes = [c_void_p, *arguments]
    return loaded, os.getpid()


def library() -> ctypes.CDLL:
    """The library. Its runtime has threads that a fork does not copy, so a forked child could hang in it."""
    loaded, process = _load()
    if process != os.getpid():
        raise RuntimeError(
            "dacfast cannot run in a process that was forked after it had been used; "
            "use multiprocessing.get_context('spawn'), or fork before the first call"
        )
    return loaded
