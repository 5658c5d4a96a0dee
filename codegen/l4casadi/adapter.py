"""The only user of L4CasADi. It runs as a script, and writes what it makes where it is started."""

import json
import runpy
import signal
from pathlib import Path
from typing import Any

import casadi as ca
import l4casadi
import torch


def expansion(features: int, outputs: int) -> None:
    stand_in = torch.nn.Linear(features, outputs)  # the weights never enter the expression
    model = l4casadi.realtime.RealTimeL4CasADi(stand_in, approximation_order=1)
    given = ca.MX.sym("features", features)
    value = model(given)
    parts = ca.Function("parts", [given, *model.sym_params], [value])
    point = ca.SX.sym("features", features)
    symbols = [ca.SX.sym("part", *each.shape) for each in model.sym_params]
    flat = ca.vertcat(*map(ca.vec, symbols))
    ca.Function("expansion", [point, flat], [parts(point, *symbols)]).save("function")


def frozen(widths: list[int], weights: list[float]) -> None:
    sizes = widths[0], widths[1], widths[-1], len(widths) - 2
    network = l4casadi.naive.MultiLayerPerceptron(*sizes, activation="Tanh")
    torch.nn.utils.vector_to_parameters(torch.tensor(weights), network.parameters())
    given = ca.MX.sym("features", widths[0])
    value = l4casadi.L4CasADi(network)(given.T).T
    ca.Function("network", [given], [value, ca.jacobian(value, given)]).expand().save("function")


def traces(module: Any, features: int, outputs: int) -> None:
    shape = tuple(module(torch.zeros(1, features)).shape)
    if shape != (1, outputs):
        raise SystemExit(f"The module maps [1, {features}] to {list(shape)}, not [1, {outputs}].")
    options = {"generate_adj1": False, "generate_jac_adj1": False, "model_search_path": "."}
    model = l4casadi.L4CasADi(module, name="residual", build_dir=".", **options)
    model.generate(ca.MX.sym("features", 1, features))


def module_in(path: str) -> Any:
    found = runpy.run_path(path)
    if "residual" not in found:
        raise SystemExit(f"{path} must define residual(), which returns a torch.nn.Module.")
    return found["residual"]()


def plain_network(widths: list[int], weights: list[float]) -> Any:
    from cellwright.codegen.torch_network import tanh_network

    return tanh_network(widths, weights)


if __name__ == "__main__":
    signal.signal(signal.SIGXFSZ, signal.SIG_DFL)  # CasADi would not notice a file cut short
    request = json.loads(Path("request.json").read_text())
    form, widths = request["form"], request["widths"]
    if form == "expansion":
        expansion(widths[0], widths[-1])
    elif form == "frozen":
        frozen(widths, request["weights"])
    elif request["module"]:
        traces(module_in(request["module"]), widths[0], widths[-1])
    else:
        traces(plain_network(widths, request["weights"]), widths[0], widths[-1])
