"""A bound on the stack, read from machine code: each function's frame, along the deepest calls.

A frame is the sum of all that the function ever takes, so the bound holds on every path.
"""

import re
from bisect import bisect_right
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field


class NoBound(Exception):
    """Its text is the cause."""


@dataclass
class _Function:
    name: str
    frame_bytes: int = 0
    unknown_frame: bool = False
    calls_a_pointer: bool = False
    leads_to: dict[int, bool] = field(default_factory=dict)  # by address: is it called?


@dataclass(frozen=True)
class _Processor:
    taken_bytes: Callable[[str], int | None]  # by an instruction; None if it cannot be told
    call: str
    jump: str
    pointer_call: str
    spare_bytes: int = 0  # that a function may use without taking them


def _thumb(instruction: str) -> int | None:
    if found := re.match(r"(v?push\S*|v?stmdb\S* sp!,) \{(.*)\}", instruction):
        spans = re.findall(r"([a-z]+)(\d*)(?:-[a-z](\d+))?", found[2])
        return sum(
            (8 if kind == "d" else 4) * (int(last) - int(first) + 1 if last else 1)
            for kind, first, last in spans
        )
    if found := re.match(r"sub\S* sp, (?:sp, )?#(\d+)|.*\[sp, #-(\d+)\]!", instruction):
        return int(found[1] or found[2])
    moves_it = re.match(r"(?!cmp|str)\S+ sp,", instruction)
    return None if moves_it and not re.match(r"add\S* sp, (sp, )?#", instruction) else 0


def _x86_64(instruction: str) -> int | None:
    if instruction.startswith(("push", "call")):
        return 8
    if found := re.match(r"(sub|add|and)q? \$0x(\w+), ?%rsp", instruction):
        amount = int.from_bytes(int(found[2], 16).to_bytes(8), signed=True)
        return max(amount if found[1] == "sub" else -amount, 0)
    gives_back = re.match(r"movq? %rbp,|leaq? -0x\w+\(%r(bp|1\d)\),", instruction)
    return None if re.search(r", ?%rsp$", instruction) and not gives_back else 0


def _aarch64(instruction: str) -> int | None:
    if found := re.match(r"sub sp, sp, #(\w+)(, lsl #12)?|.*\[sp, #-(\d+)\]!", instruction):
        return int(found[1] or found[3], 0) << (12 if found[2] else 0)
    return None if re.match(r"(?!cmp|add)\S+ sp,", instruction) else 0


_PROCESSORS = {
    "elf32-littlearm": _Processor(
        _thumb, r"blx?(eq|ne|[a-z]{2})?(\.w)? ", r"c?b", r"bl?x\w* (?!lr)[a-z]\w+$"
    ),
    "elf64-x86-64": _Processor(_x86_64, "call", "j", r"call\w* \*", spare_bytes=128),
    "elf64-littleaarch64": _Processor(_aarch64, "bl ", "[ct]?b", "blr "),
}


class CallGraph:
    """Of what `objdump --disassemble --no-show-raw-insn` prints. Calls into shared libraries count
    as nothing."""

    def __init__(self, listing: str) -> None:
        kind = re.search(r"file format (\S+)", listing)
        if not kind or kind[1] not in _PROCESSORS:
            raise NoBound("Cellwright cannot read this processor's code")
        self._processor = _PROCESSORS[kind[1]]
        self._functions: dict[int, _Function] = {}
        # Only an empty line ends a function. A run of zeros within it is a tab and "...".
        for address, name, body in re.findall(r"^(\w+) <(.+)>:\n((?:.+\n)*)", listing, re.M):
            self._functions[int(address, 16)] = self._read(name, body)
        self._starts = sorted(self._functions)
        for start, following in zip(self._starts, self._starts[1:], strict=False):
            if self._functions[start].name.startswith(("__aeabi_drsub", "__aeabi_dsub")):
                self._functions[start].leads_to[following] = False  # these run on into the next

    def _read(self, name: str, body: str) -> _Function:
        function, processor = _Function(name), self._processor
        for line in body.splitlines() if "@plt" not in name else ():
            instruction = " ".join(line.partition(":")[2].split())
            taken_bytes = processor.taken_bytes(instruction)
            function.frame_bytes += taken_bytes or 0
            function.unknown_frame |= taken_bytes is None
            target = re.search(r" (?:0x)?([\da-f]+) <[^>]+>", instruction)
            is_call = bool(re.match(processor.call, instruction))
            if re.match(processor.pointer_call, instruction):
                function.calls_a_pointer = True
            elif target and (is_call or re.match(processor.jump, instruction)):
                function.leads_to[int(target[1], 16)] = is_call
        return function

    def address_of(self, name: str) -> int | None:
        return next((at for at, each in self._functions.items() if each.name == name), None)

    def bound_bytes(self, entry: int, pointed_to: Iterable[int] = ()) -> int:
        """A call through a pointer may reach any of `pointed_to`."""
        pointers = dict.fromkeys(pointed_to, True)
        known: dict[int, int] = {}

        def depth(start: int, above: tuple[int, ...]) -> int:
            function, deepest = self._functions[start], 0
            if function.unknown_frame:
                raise NoBound(f"the frame of {function.name} has no fixed size")
            if function.calls_a_pointer and not pointers:
                raise NoBound(f"{function.name} calls through a pointer")
            leads_to = function.leads_to | (pointers if function.calls_a_pointer else {})
            for address, is_call in leads_to.items():
                callee = self._starts[bisect_right(self._starts, address) - 1]
                if callee not in (*above, start):
                    if callee not in known:
                        known[callee] = depth(callee, (*above, start))
                    deepest = max(deepest, known[callee])
                elif is_call and address == callee:
                    raise NoBound(f"{self._functions[callee].name} is recursive")
            return function.frame_bytes + deepest

        return depth(entry, ()) + self._processor.spare_bytes
