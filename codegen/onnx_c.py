"""Checks an ONNX model, and has emx-onnx-cgen turn it into heap-free C."""

import json
import math
import re
from dataclasses import asdict, dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

from cellwright.codegen.controller import Range
from cellwright.codegen.render import render
from cellwright.common.errors import InputError
from cellwright.common.storage import cached_folder, digest

RANGES_KEY = "cellwright.input_ranges"
_LARGEST_MODEL_BYTES = 16 << 20
_C_TYPES = {"FLOAT": "float", "DOUBLE": "double"}


@dataclass(frozen=True)
class Network:
    code: str
    input_ranges: list[Range] | None
    stack_bytes: int


def read_model(path: Path) -> bytes:
    """The model as one piece, with any weights that its exporter left in files beside it."""
    import onnx
    from google.protobuf.message import DecodeError

    try:
        if path.stat().st_size > _LARGEST_MODEL_BYTES:
            raise InputError(f"{path} is over 16 MiB, which is too large for a policy.")
        return onnx.load(path, format="protobuf").SerializeToString()
    except OSError as error:
        raise InputError(f"{error.filename} could not be read: {error.strerror}.") from error
    except (DecodeError, ValueError, onnx.checker.ValidationError) as error:
        raise InputError(f"{path} is not a whole ONNX model: {error}") from error


def input_size(model: bytes) -> int | None:
    import onnx

    graph = onnx.load_from_string(model).graph
    weights = {each.name for each in graph.initializer}
    shapes = [each.type.tensor_type.shape.dim for each in graph.input if each.name not in weights]
    return math.prod(each.dim_value or 1 for each in shapes[0]) if shapes else None


def translate(model: bytes, source: str, inputs: int, outputs: int) -> Network:
    def fill(folder: Path) -> None:
        network = _translate(model, source, inputs, outputs)
        (folder / "network.json").write_text(json.dumps(asdict(network)))

    wrapper = render(
        "cw_network.c.j2", inputs=inputs, outputs=outputs, input_type="", output_type=""
    )
    key = digest(model, wrapper, version("emx-onnx-cgen"), Path(__file__).read_bytes())
    return Network(**json.loads((cached_folder("onnx", key, fill) / "network.json").read_text()))


def _translate(content: bytes, source: str, inputs: int, outputs: int) -> Network:
    import onnx
    from emx_onnx_cgen.compiler import Compiler, CompilerOptions
    from emx_onnx_cgen.errors import CompilerError

    model = onnx.load_from_string(content)
    graph, weights = model.graph, {each.name for each in model.graph.initializer}
    given = [each for each in graph.input if each.name not in weights]
    types = {
        "input_type": _check_tensor(given, inputs, source, "input"),
        "output_type": _check_tensor(graph.output, outputs, source, "output"),
    }
    ranges = _input_ranges(model, source, inputs)
    _anonymise(model)
    options = CompilerOptions(
        model_name="cw_network", large_temp_threshold_bytes=0, large_weight_threshold=0
    )
    try:
        del graph.value_info[:]
        model = onnx.shape_inference.infer_shapes(model, strict_mode=True)
        code = Compiler(options).compile(model)
    except (CompilerError, onnx.shape_inference.InferenceError) as error:
        raise InputError(f"{source} cannot be turned into C: {error}.") from error
    values = sum(_size(each) for each in model.graph.value_info)
    wrapper = render("cw_network.c.j2", inputs=inputs, outputs=outputs, **types)
    return Network(_strict(code) + wrapper, ranges, 8 * values)


def _strict(code: str) -> str:
    """The weights become private, and the calls C11, which adds no const to an array's rows."""
    code = re.sub(
        r"^(extern const|const EMX_UNUSED) ", "static const EMX_UNUSED ", code, flags=re.M
    )

    def call(found: re.Match[str]) -> str:
        return re.sub(r"(?<=[( ])(tmp\d+_\w+|t\d+)(?=[,)])", r"(void *)\1", found[0])

    return re.sub(r"^ +node\d+_\w+\(.*\);$", call, code, flags=re.M)


def _size(tensor: Any) -> int:
    return math.prod(each.dim_value for each in tensor.type.tensor_type.shape.dim)


def _check_tensor(tensors: Any, size: int, source: str, role: str) -> str:
    """Fixes a free batch size at one, and returns the C type."""
    import onnx

    if len(tensors) != 1:
        names = ", ".join(repr(each.name) for each in tensors) or "none"
        raise InputError(f"{source} must have one {role}, but has {names}.")
    name, tensor = tensors[0].name, tensors[0].type.tensor_type
    shape = [each.dim_value or each.dim_param or "?" for each in tensor.shape.dim]
    if tensor.shape.dim and not tensor.shape.dim[0].dim_value:
        tensor.shape.dim[0].dim_value = 1
    if _size(tensors[0]) != size or (shape and size > 1 and shape[-1] != size):
        raise InputError(f"{source}: the {role} {name!r} has shape {shape}, not [1, {size}].")
    kind = onnx.TensorProto.DataType.Name(tensor.elem_type)
    if kind not in _C_TYPES:
        raise InputError(f"{source}: the {role} {name!r} is {kind}, not FLOAT or DOUBLE.")
    return _C_TYPES[kind]


def _input_ranges(model: Any, source: str, inputs: int) -> list[Range] | None:
    text = next((each.value for each in model.metadata_props if each.key == RANGES_KEY), None)
    if text is None:
        return None
    try:
        ranges = [(float(lower), float(upper)) for lower, upper in json.loads(text)]
    except (ValueError, TypeError):
        ranges = []
    if len(ranges) != inputs or not all(lower <= upper for lower, upper in ranges):
        raise InputError(f"{source}: {RANGES_KEY} must be JSON of {inputs} [lower, upper] pairs.")
    return ranges


def _anonymise(model: Any) -> None:
    """The converter copies a model's text into C comments and names, where it could be code."""
    for field in ("doc_string", "producer_name", "producer_version", "domain", "metadata_props"):
        model.ClearField(field)
    names: dict[str, str] = {"": ""}

    def plain(name: str) -> str:
        return names.setdefault(name, f"t{len(names)}")

    def clean(graph: Any) -> None:
        graph.name, graph.doc_string = "policy", ""
        for tensor in (*graph.input, *graph.output, *graph.initializer, *graph.value_info):
            tensor.name, tensor.doc_string = plain(tensor.name), ""
        for node in graph.node:
            node.name = node.doc_string = ""
            node.ClearField("metadata_props")
            node.input[:], node.output[:] = [*map(plain, node.input)], [*map(plain, node.output)]
            for attribute in node.attribute:
                if attribute.s:
                    attribute.s = re.sub(rb"[*/\\\n]", b"_", attribute.s)
                for inner in (*attribute.graphs, *[attribute.g] * attribute.HasField("g")):
                    clean(inner)
                if attribute.HasField("t"):
                    attribute.t.name = attribute.t.doc_string = ""

    clean(model.graph)
