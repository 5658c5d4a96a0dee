"""The network in C against PyTorch, and its weights on the link."""

import struct
import zlib
from contextlib import ExitStack

import numpy as np
import pytest
import torch

from cellwright.codegen.loader import load
from cellwright.codegen.torch_network import tanh_network
from cellwright.common.errors import InputError
from cellwright.design.artifacts import Workshop
from cellwright.design.files import load_design
from cellwright.design.methods.residual.training import first_weights
from cellwright.hil.link.requests import LinkError
from cellwright.hil.link.wire import Kind
from cellwright.hil.rig import Rig
from tests.support import job, simulated, trace_in

MODULE = """
import torch

class Leak(torch.nn.Module):
    def forward(self, x):
        ripple = torch.sin(x[:, 1:2] / 30) * torch.nn.functional.gelu(x[:, 3:] / 4e3)
        return -4.1e-4 * (x[:, :1] - 5) + 1e-5 * ripple

def residual():
    return Leak()
"""


def assert_matches(loaded, module, scale, outputs):
    for features in np.random.default_rng(0).normal(size=(20, len(scale))) * scale:
        at = torch.tensor(features[None], dtype=torch.float32)
        jacobian = torch.autograd.functional.jacobian(module, at).reshape(outputs, -1)
        for found, expected in zip(
            loaded.network(features, outputs), (module(at)[0], jacobian), strict=True
        ):
            expected = expected.detach().double().numpy()
            assert found == pytest.approx(expected, rel=1e-4, abs=1e-5 * np.abs(expected).max())


@pytest.mark.parametrize("name", ["thermal-track", "tanks"])
def test_the_online_network_matches_pytorch(name):
    controller = load_design(name).controller()
    network = controller.law.residual
    weights = 3 * np.array(first_weights(network.widths, 1))
    with load(controller, "static") as loaded:
        loaded.set_weights(np.r_[np.ones(network.envelope_size), weights].astype("<f4").tobytes())
        assert_matches(
            loaded,
            tanh_network(network.widths, weights),
            [1] * network.widths[0],
            network.widths[-1],
        )


@pytest.mark.slow
def test_a_frozen_network_matches_pytorch_and_removes_the_offset(tmp_path):
    design = load_design("tanks", {"residual.export": "frozen"})
    design.ensure_tuned(Workshop(tmp_path))
    network = design.controller().law.residual
    with load(design.controller(), "static") as loaded:
        assert_matches(loaded, tanh_network(network.widths, network.weights), [1, 1, 1], 2)
    assert simulated(design, "static")[1]["offset_m"] < 0.01


@pytest.mark.slow
def test_any_module_runs_on_libtorch_in_the_acados_firmware(tmp_path):
    (tmp_path / "own").mkdir()
    (tmp_path / "own/leak.py").write_text(MODULE)
    keys = {"scenario": "heating-pe", "horizon": 50, "duration_s": 2500}
    residual = {"export": "libtorch", "module": str(tmp_path / "own/leak.py")}
    built = job(tmp_path, load_design("thermal-track", {**keys, "residual": residual}))
    result, _ = built.hil()
    assert (result.verdict, result.solver) == ("pass", "acados")
    assert abs(trace_in(tmp_path)["battery_temp_degC"][-1] - 20.5) < 1  # nominal: over 1.5 K
    scope = {}
    exec(MODULE, scope)
    with load(built.controller, "acados") as loaded:
        assert_matches(loaded, scope["residual"](), [10, 30, 100, 3000], 1)
    with pytest.raises(InputError, match="only on native"):
        job(tmp_path, built.design, "qemu-m7").build()


def test_a_broken_or_partial_upload_leaves_the_old_weights(tmp_path):
    built = job(tmp_path, load_design("tanks"), solver="static")

    def bank(bias):
        values = np.zeros(built.controller.law.weight_bytes // 4, "<f4")
        values[:6], values[-2] = [1, 0.2, 0, 0, 2, 2], bias
        return values.tobytes()

    def pump_V():
        return [device.step(np.ones(2), np.empty(0)) for _ in range(6)][-1].outputs[0]

    with ExitStack() as stack:
        device = Rig(built.target, built.tree, built.build()).connect(stack, built.controller)
        device.start(60)
        nominal_V = pump_V()
        for request in device.upload(bank(-1)):
            assert pump_V() == pytest.approx(nominal_V, abs=1e-4)
            request()
        learned_V, new = pump_V(), device.upload(bank(1))
        assert learned_V > nominal_V + 0.1  # against a leak of 0.15 m/s
        wrong_crc = struct.pack("<I", zlib.crc32(bank(1)) ^ 1)
        for requests in (
            [*new[:-2], new[-1]],
            new[1:],
            [*new[:-1], lambda: device.link.request(Kind.COMMIT, wrong_crc, 1, 5)],
            [lambda: device.link.request(Kind.WEIGHTS, struct.pack("<I", 2**32 - 1) + b"ab", 1, 5)],
            device.upload(bank(np.nan)),
        ):
            with pytest.raises(LinkError, match="refused"):
                for request in requests:
                    request()
            assert pump_V() == pytest.approx(learned_V, abs=1e-4)
