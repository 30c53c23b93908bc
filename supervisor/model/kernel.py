"""Calls a CasADi function through fixed buffers, at a fiftieth of the cost of a plain call.

CasADi interprets it, unless a program has asked for `machine_code`. The results are the same.
"""

import hashlib
import os
import platform
import struct
import subprocess
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from weakref import WeakKeyDictionary

import casadi as ca
import numpy as np

# A fused multiply-add would round otherwise than the interpreter does.
_COMPILER = ("cc", "-O3", "-ffp-contract=off", "-fPIC", "-shared")
_LONGEST_COMPILATION = 300.0  # s

_compiled: WeakKeyDictionary[ca.Function, ca.Function] = WeakKeyDictionary()
_loader: ContextVar[Callable[[ca.Function], None] | None] = ContextVar("loader", default=None)


class Kernel:
    """Write `inputs` in place, call `run`, read `outputs`. Matrices are flat, column by column.

    Many kernels can share one function, but only within one thread.
    """

    def __init__(self, function: ca.Function) -> None:
        patterns = [function.sparsity_in(i) for i in range(function.n_in())]
        patterns += [function.sparsity_out(i) for i in range(function.n_out())]
        if not all(pattern.is_dense() for pattern in patterns):
            raise ValueError(f"{function.name()} is sparse, which buffers would silently misplace")
        arrays = [np.zeros(pattern.numel()) for pattern in patterns]
        self.inputs, self.outputs = arrays[: function.n_in()], arrays[function.n_in() :]
        if load := _loader.get():
            load(function)
        self._function = _compiled.get(function, function)
        self._buffer, self.run = self._function.buffer()
        for index, array in enumerate(self.inputs):
            self._buffer.set_arg(index, array.data)
        for index, array in enumerate(self.outputs):
            self._buffer.set_res(index, array.data)

    def writer(self, index: int, count: int | None = None) -> Callable[..., None]:
        """A function that puts its arguments into an input, or into its first `count` places.

        For a few numbers it costs a third of what NumPy's assignment does.
        """
        array = self.inputs[index][:count]
        return partial(struct.Struct(f"{len(array)}d").pack_into, array.data, 0)


@contextmanager
def machine_code(*, build: bool) -> Iterator[dict[ca.Function, str | None]]:
    """Kernels made within it take their code from the cache; `build` first compiles what it lacks.

    Later kernels of the same functions get that code from memory, so make supervisors in here and
    step them outside. It yields each function met, with the reason if that stays interpreted.
    """
    met: dict[ca.Function, str | None] = {}

    def load(function: ca.Function) -> None:
        if met.setdefault(function, None) is None and function not in _compiled:
            try:
                _compiled[function] = ca.external(function.name(), str(_library(function, build)))
            except Exception as error:  # whatever it is, the interpreter still works
                met[function] = str(error) or repr(error)

    token = _loader.set(load)
    try:
        yield met
    finally:
        _loader.reset(token)


def _cache(create: bool) -> Path:
    """What is in it gets executed, so nobody else may be able to write there."""
    base = Path(os.environ.get("XDG_CACHE_HOME", ""))
    folder = (base if base.is_absolute() else Path.home() / ".cache") / "exoguard"
    if create:
        folder.mkdir(0o700, parents=True, exist_ok=True)
    status = folder.lstat()
    if folder.is_symlink() or status.st_uid != os.geteuid() or status.st_mode & 0o077:
        raise PermissionError(f"{folder} must be a folder of your own, with mode 0700")
    return folder


def _library(function: ca.Function, build: bool) -> Path:
    """It is named by its source and by its own bytes, since loading a damaged one could crash."""
    folder, generator = _cache(create=build), ca.CodeGenerator("kernel")
    generator.add(function)
    source = generator.dump()
    key = _digest(repr((source, _COMPILER, platform.system(), platform.machine())).encode())
    for path in folder.glob(f"{key}-*.so"):
        with suppress(OSError):
            if path.name == f"{key}-{_digest(path.read_bytes())}.so":
                return path
    if not build:
        raise FileNotFoundError("it is not in the cache")
    with TemporaryDirectory(dir=folder) as scratch:
        Path(scratch, "kernel.c").write_text(source, encoding="utf-8")
        command = [*_COMPILER, "kernel.c", "-o", "kernel.so", "-lm"]
        subprocess.run(
            command, cwd=scratch, check=True, capture_output=True, timeout=_LONGEST_COMPILATION
        )
        made = Path(scratch, "kernel.so")
        return made.replace(folder / f"{key}-{_digest(made.read_bytes())}.so")


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:32]
