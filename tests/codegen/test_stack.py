"""The bound on the stack, against the frames that the compiler itself reports."""

import re

import pytest

from cellwright.codegen import tools
from cellwright.codegen.stack import CallGraph, NoBound
from tests.support import needs_programs

PROGRAM = """
#define KEPT __attribute__((noipa))
KEPT void use(volatile void *bytes) { *(volatile char *)bytes = 1; }
KEPT void small(void) { char bytes[40]; use(bytes); }
KEPT float large(float a, float b) { char bytes[3000]; use(bytes); small(); return a * b; }
KEPT float tail(float a) { return large(a, a); }
KEPT void top(void) { char bytes[128]; small(); tail(2); use(bytes); }
KEPT int again(int n) { char bytes[8]; use(bytes); return n ? again(n - 1) * again(n / 2) : 1; }
KEPT void sized(int n) { char bytes[n]; use(bytes); }
KEPT void pointer(void (*f)(void)) { f(); small(); }
"""
COMPILERS = {
    "": (),
    "aarch64-linux-gnu-": (),
    "arm-none-eabi-": ("-mcpu=cortex-m4", "-mfloat-abi=hard", "-mfpu=fpv4-sp-d16"),
}


@pytest.fixture(
    params=[pytest.param(each, marks=needs_programs(f"{each}gcc")) for each in COMPILERS]
)
def built(request, tmp_path):
    (tmp_path / "a.c").write_text(PROGRAM)
    options = (
        "-O2",
        "-fstack-usage",
        "-fno-stack-protector",
        "-nostdlib",
        "-etop",
        *COMPILERS[request.param],
    )
    tools.run("cc", [f"{request.param}gcc", *options, "a.c"], tmp_path)
    listing = tools.run(
        "objdump", [f"{request.param}objdump", "-d", "--no-show-raw-insn", "a.out"], tmp_path
    )
    frames = re.findall(r":(\w+)\t(\d+)", next(tmp_path.glob("*.su")).read_text())
    return CallGraph(listing), {name: int(size) for name, size in frames}


def test_it_is_the_deepest_chain_of_frames(built):
    graph, frames = built
    chain = sum(frames[name] for name in ("top", "large", "small", "use"))
    assert chain <= graph.bound_bytes(graph.address_of("top")) <= chain + 160
    through = graph.bound_bytes(graph.address_of("pointer"), [graph.address_of("top")])
    assert through >= chain + frames["pointer"]


def test_what_has_no_bound_is_named(built):
    graph, _ = built
    for name, words in {
        "again": "recursive",
        "sized": "no fixed size",
        "pointer": "a pointer",
    }.items():
        with pytest.raises(NoBound, match=f"{name} .*{words}"):
            graph.bound_bytes(graph.address_of(name))


@needs_programs("arm-none-eabi-gcc")
def test_a_call_after_a_pool_of_zeros_is_counted(tmp_path):
    """objdump abridges such constants, which a long function of doubles has in its middle."""
    pool = '__asm volatile("b 1f; .balign 4; .word 0, 0, 0, 0; 1:");'
    (tmp_path / "a.c").write_text(f"{PROGRAM} void pooled(void) {{ {pool} tail(2); small(); }}")
    options = "-O2", "-nostdlib", "-epooled", *COMPILERS["arm-none-eabi-"]
    tools.run("cc", ["arm-none-eabi-gcc", *options, "a.c"], tmp_path)
    command = ["arm-none-eabi-objdump", "-d", "--no-show-raw-insn", "a.out"]
    listing = tools.run("objdump", command, tmp_path)
    assert "\t...\n" in listing
    graph = CallGraph(listing)
    assert graph.bound_bytes(graph.address_of("pooled")) > 3000
