"""Generated C in single precision. Every generator writes doubles, and this narrows them."""

import re
from dataclasses import replace
from typing import Literal

import numpy as np

from cellwright.codegen.controller import Output

Precision = Literal["double", "single"]
REAL_BYTES = {"double": 8, "single": 4}

_MATH = """acos acosh asin asinh atan atan2 atanh cbrt ceil copysign cos cosh erf erfc exp exp2
expm1 fabs fdim floor fma fmax fmin fmod hypot ldexp lgamma llrint llround log log10 log1p log2
lrint lround nearbyint nextafter pow remainder rint round sin sinh sqrt tan tanh tgamma trunc"""
_TOKEN = re.compile(
    rf"""(?P<text>/\*.*?\*/|//[^\n]*|"(?:\\.|[^"\\\n])*")
    |(?<![\w.])(?P<constant>0x[\da-f.]+p[-+]?\d+|(?:\d+\.\d*|\.\d+)(?:e[-+]?\d+)?|\d+e[-+]?\d+)
        (?![\w.])
    |\b(?P<call>{"|".join(_MATH.split())})(?=\()
    |\b(?P<type>(?:long\ )?double)\b
    |\b(?P<limit>DBL_)""",
    re.VERBOSE | re.DOTALL,
)
_SINGLE = np.finfo(np.float32)


def in_single_precision(code: str) -> str:
    def narrow(token: re.Match[str]) -> str:
        if token["constant"]:
            return _constant(token[0])
        if token["call"]:
            return f"{token[0]}f"
        return "float" if token["type"] else "FLT_" if token["limit"] else token[0]

    return _TOKEN.sub(narrow, code)


def _constant(text: str) -> str:
    """A compiler would warn of one that the type cannot hold."""
    value = float.fromhex(text) if text.startswith("0x") else float(text)
    if value > float(_SINGLE.max):
        return "INFINITY"
    return "0.0F" if value < float(_SINGLE.smallest_subnormal) else f"{text}F"


def narrowed(output: Output) -> Output:
    """Its range is rounded inward, so that no output lies beyond the range that was stated."""
    lower, upper = _inward(output.range[0], np.inf), _inward(output.range[1], -np.inf)
    if lower > upper:  # it holds no number of the type
        return output
    return replace(output, range=(lower, upper), safe=min(max(output.safe, lower), upper))


def _inward(bound: float, toward: float) -> float:
    if abs(bound) >= float(_SINGLE.max):
        return bound
    nearest = np.float32(bound)
    is_outside = float(nearest) < bound if toward > 0 else float(nearest) > bound
    return float(np.nextafter(nearest, np.float32(toward)) if is_outside else nearest)
