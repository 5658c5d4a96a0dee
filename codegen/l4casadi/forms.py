"""What L4CasADi makes of a network, cached so that PyTorch is not started again for it."""

import json
import logging
import sys
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any

import casadi as ca

from cellwright.codegen import tools
from cellwright.codegen.l4casadi import provision
from cellwright.common.errors import InputError
from cellwright.common.storage import cached_folder, digest

_ADAPTER = Path(__file__).with_name("adapter.py")
_log = logging.getLogger(__name__)


def expansion(features: int, outputs: int) -> ca.Function:
    """RealTimeL4CasADi's first-order model, of (features, [point, value, Jacobian])."""
    return ca.Function.load(str(_make("expansion", [features, outputs]) / "function"))


def frozen(widths: Sequence[int], weights: Sequence[float]) -> ca.Function:
    """Value and Jacobian as a plain CasADi graph, through l4casadi.naive."""
    return ca.Function.load(str(_make("frozen", widths, weights=list(weights)) / "function"))


def traces(widths: Sequence[int], weights: Sequence[float], module: Path | None) -> list[bytes]:
    """TorchScript for the value and the Jacobian, of `module` if there is one."""
    request: dict[str, Any] = {"weights": list(weights), "module": None}
    if module:
        # A module may read its weights from the files beside it.
        nearby = sorted(path for path in module.parent.iterdir() if path.is_file())
        stamps = [(path.name, path.stat().st_size, path.stat().st_mtime_ns) for path in nearby]
        request = {"module": str(module.absolute()), "stamps": stamps}
    try:
        folder = _make("traces", widths, **request)
        return [(folder / name).read_bytes() for name in ("residual.pt", "jac_residual.pt")]
    except tools.CommandFailed as failure:
        if module is None or "pip" in failure.args[0].partition("\n")[0]:
            raise
        cause = failure.output.strip().splitlines()[-1]
        raise InputError(f"{module} could not be traced: {cause}") from failure


def _make(form: str, widths: Sequence[int], **details: Any) -> Path:
    request = json.dumps({"form": form, "widths": list(widths), **details})
    package = provision.package()  # even if the result is cached here: a worker's may not be

    def fill(folder: Path) -> None:
        environment = {"PYTHONPATH": f"{package}:{Path(__file__).parents[3]}"}
        _log.info("Running L4CasADi")
        (folder / "request.json").write_text(request)
        tools.run("Running L4CasADi", [sys.executable, "-P", _ADAPTER], folder, environment)

    versions = provision.VERSION, ca.__version__, version("torch")
    return cached_folder("l4casadi", digest(request, *versions, _ADAPTER.read_bytes()), fill)
