"""Runs a compiled controller inside this process."""

import shutil
import tempfile
import zlib
from collections.abc import Callable, Mapping
from functools import cache, partial
from pathlib import Path
from typing import Any, Self

import cffi
import numpy as np
from numpy.typing import ArrayLike

from cellwright.codegen.builder import build_library
from cellwright.codegen.controller import Controller, Status
from cellwright.codegen.precision import Precision
from cellwright.codegen.protection.findings import Diagnosis, Tier
from cellwright.codegen.tree import assemble
from cellwright.common.errors import InputError, ToolError

_API = """
    bool cw_init(void);
    void cw_deinit(void);
    void cw_reset(void);
    int cw_step(const cw_real *measurements, const cw_real *preview, cw_real *outputs);
    void cw_safe_state(cw_real *outputs);
    void *cw_default_instance(void);
    void cw_shadow(void *self);
    void cw_spoil_next_solve(void *self);
    void cw_assume_outputs(void *self, const cw_real *outputs);
    void cw_instance_new_charge(void *self);
    void cw_instance_clear_trip(void *self);
    bool cw_set_parameter(size_t index, cw_real value);
    const cw_real *cw_diagnostics(void);
    int cw_last_tier(void);
    int cw_last_diagnosis(void);
    void cw_trip(int diagnosis);
    bool cw_instance_save(void *self, int lifetime, uint8_t *block, size_t bytes);
    typedef struct { int block; bool trip, learned, charge, parameters; } cw_restored;
    cw_restored cw_instance_restore(void *self, const uint8_t *block, size_t bytes);
    bool cw_restore(const uint8_t *block, size_t bytes);
    bool cw_weights_write(size_t offset, const void *bytes, size_t count);
    bool cw_weights_commit(uint32_t crc);
    const cw_real *cw_mpc_plan(void *self);
    extern char cw_acados_tuning;
    void cw_residual_evaluate(void *self, const cw_real *, cw_real *values, cw_real *jacobian);
"""
_STATUSES = {each.value: each for each in Status}


@cache
def _interface(real: str) -> Any:
    ffi = cffi.FFI()
    ffi.cdef(f"typedef {real} cw_real; {_API}")
    return ffi


class LoadedController:
    """The C API of cellwright.h. Each instance has its own state, even of the same library."""

    def __init__(
        self, controller: Controller, library: Path, precision: Precision = "double"
    ) -> None:
        self.controller = controller
        self._real = np.dtype(precision)
        self._ffi = _interface("float" if precision == "single" else "double")
        # The dynamic loader shares a file that is opened twice, and with it the controller's state.
        with tempfile.NamedTemporaryFile(dir=library.parent, suffix=".so") as private:
            shutil.copyfile(library, private.name)
            self._library: Any = self._ffi.dlopen(
                private.name, self._ffi.RTLD_LOCAL | self._ffi.RTLD_NOW
            )
        self._instance = self._library.cw_default_instance()
        previews = controller.law.preview_stages * len(controller.previews)
        sizes = len(controller.measurements), previews, len(controller.outputs)
        # These stay in place, since a long life takes a million steps.
        self._measurements, self._preview, self._outputs = arrays = [
            np.zeros(size, self._real) for size in sizes
        ]
        self._pointers = [self._ffi.from_buffer("cw_real[]", each.data) for each in arrays]
        if not self._library.cw_init():
            raise ToolError(f"The solver of {controller.name} could not be set up.")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._library.cw_deinit()
        self._ffi.dlclose(self._library)

    def address_of(self, name: str) -> int:
        """Of a function or a variable, for a caller in C."""
        return int(self._ffi.cast("uintptr_t", self._ffi.addressof(self._library, name)))

    def reset(self) -> None:
        self._library.cw_reset()

    def start_again(self) -> None:
        self._library.cw_deinit()
        self._library.cw_init()

    def new_charge(self) -> None:
        self._library.cw_instance_new_charge(self._instance)

    def clear_trip(self) -> None:
        self._library.cw_instance_clear_trip(self._instance)

    def set_parameters(self, changes: Mapping[str, float]) -> None:
        """Parameters that are not named return to their initial values."""
        for index, value in enumerate(self.controller.parameter_values(changes)):
            self._library.cw_set_parameter(index, value)

    def step(self, measurements: ArrayLike, preview: ArrayLike = ()) -> tuple[Status, np.ndarray]:
        given, ahead, found = self._pointers
        self._fill(self._measurements, measurements, "measurements")
        self._fill(self._preview, preview, "preview values")
        status = self._library.cw_step(given, ahead, found)
        return _STATUSES[status], self._outputs.astype(float)

    def stepper(self, measurements: np.ndarray, outputs: np.ndarray) -> Callable[[], int]:
        """A step on arrays of its precision that stay in place, for long runs without previews."""
        if self.controller.previews or {measurements.dtype, outputs.dtype} != {self._real}:
            raise InputError(f"A stepper takes arrays of {self._real}, and no previews.")
        sizes = len(self.controller.measurements), len(self.controller.outputs)
        given, found = (
            self._ffi.from_buffer(f"cw_real[{size}]", each.data)
            for size, each in zip(sizes, (measurements, outputs), strict=True)
        )
        return partial(self._library.cw_step, given, self._ffi.NULL, found)

    def safe_state(self) -> np.ndarray:
        outputs = np.empty(len(self.controller.outputs), self._real)
        self._library.cw_safe_state(self._ffi.from_buffer("cw_real[]", outputs.data))
        return outputs.astype(float)

    def shadow(self) -> None:
        self._library.cw_shadow(self._instance)

    def spoil_next_solve(self) -> None:
        self._library.cw_spoil_next_solve(self._instance)

    def assume_outputs(self, outputs: np.ndarray) -> None:
        self._library.cw_assume_outputs(
            self._instance, self._reals("outputs", outputs, outputs.size)
        )

    def set_weights(self, weights: bytes) -> None:
        written = self._library.cw_weights_write(0, weights, len(weights))
        if not (written and self._library.cw_weights_commit(zlib.crc32(weights))):
            raise InputError("The weights were refused: they must be whole, and finite.")

    def network(self, features: ArrayLike, outputs: int) -> tuple[np.ndarray, np.ndarray]:
        """A residual network's value and Jacobian."""
        count = np.size(features)
        values = self._ffi.new("cw_real[]", outputs)
        jacobian = self._ffi.new("cw_real[]", outputs * count)
        given = self._reals("features", features, count)
        self._library.cw_residual_evaluate(self._instance, given, values, jacobian)
        slopes = self._copy(jacobian, outputs * count).reshape(count, outputs).T
        return self._copy(values, outputs), slopes

    def diagnostics(self) -> np.ndarray:
        return self._copy(self._library.cw_diagnostics(), len(self.controller.diagnostics))

    def finding(self) -> tuple[Tier, Diagnosis]:
        return Tier(self._library.cw_last_tier()), Diagnosis(self._library.cw_last_diagnosis())

    def trip(self, diagnosis: Diagnosis) -> None:
        self._library.cw_trip(diagnosis)

    def save(self, size_bytes: int, learned_only: bool = False) -> bytes | None:
        block = self._ffi.new("uint8_t[]", size_bytes)
        saved = self._library.cw_instance_save(self._instance, not learned_only, block, size_bytes)
        return bytes(block) if saved else None

    def restore(self, block: bytes) -> bool:
        return self._library.cw_restore(block, len(block))

    def restored(self, block: bytes) -> Any:
        """Restores it too, and gives the cw_restored."""
        return self._library.cw_instance_restore(self._instance, block, len(block))

    def plan(self, stages: int, width: int) -> np.ndarray:
        """An MPC's last plan: a row of inputs, then states, for each stage."""
        return self._copy(self._library.cw_mpc_plan(self._instance), stages * width).reshape(
            stages, width
        )

    def _reals(self, what: str, values: ArrayLike, count: int) -> Any:
        self._fill(array := np.empty(count, self._real), values, what)
        return self._ffi.from_buffer("cw_real[]", array.data)

    def _fill(self, array: np.ndarray, values: ArrayLike, what: str) -> None:
        given = np.asarray(values, float).reshape(-1)
        if given.size != array.size:
            raise InputError(f"The controller takes {array.size} {what}, not {given.size}.")
        if given.size:
            with np.errstate(over="ignore"):  # the guard refuses what becomes infinite
                array[:] = given

    def _copy(self, pointer: Any, count: int) -> np.ndarray:
        content = self._ffi.buffer(pointer, self._real.itemsize * count)
        return np.frombuffer(content, self._real).astype(float)


def load(
    controller: Controller, solver: str | None, precision: Precision = "double"
) -> LoadedController:
    tree = assemble(controller, solver, precision=precision)
    return LoadedController(controller, build_library(tree), precision)
