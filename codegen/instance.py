"""The struct cw_instance of a controller, and what its saved blocks are known by."""

from cellwright.codegen.controller import Controller
from cellwright.codegen.memory import THIS_FIRMWARE, State
from cellwright.codegen.precision import REAL_BYTES, Precision, narrowed
from cellwright.codegen.protection.findings import OF_THE_LAW, requested
from cellwright.codegen.protection.state import COMMON, GAINS
from cellwright.codegen.render import render
from cellwright.codegen.sources import Sources
from cellwright.codegen.state import Field, Layout, column, struct, tag_of

_FINDING = struct(
    "cw_finding",
    "What protection found.",
    Field("tier", type="cw_tier"),
    Field("diagnosis", type="cw_diagnosis"),
)
_SHIFTED = Field(
    "shifted", "samples for which a bleed shows in the voltages", "uint32_t", (), "scratch"
)


class Instance:
    """`firmware` is a hash of all that the `parts` generate."""

    def __init__(
        self, controller: Controller, precision: Precision, parts: Sources, firmware: str
    ) -> None:
        self._controller, self._headers, self._firmware = controller, parts.headers, firmware
        outputs = map(narrowed, controller.outputs) if precision == "single" else controller.outputs
        parameters = {
            each.name: State(
                each.initial,
                "life",
                basis=THIS_FIRMWARE if each.tuned else f"{each.initial:.9g}",
                added=each.added,
            )
            for each in controller.parameters
        }
        instance = struct(
            "",
            "",
            column("parameters", parameters),
            column("last_outputs", {each.name: State(each.safe) for each in outputs}),
            *parts.state,
            Field("finding", "of the last step; a trip lasts for life", _FINDING),
            Field("diagnostics", shape=(max(len(controller.diagnostics), 1),), lifetime="scratch"),
            Field("work", "for the generated functions", "cw_work", lifetime="scratch"),
            Field("ready", "the solver has been set up", "bool", lifetime="scratch"),
            Field("spoils_next_solve", type="bool", lifetime="scratch"),
            Field("shadowing", type="bool", lifetime="scratch"),
            _SHIFTED if controller.series and controller.series.bleeds else None,
        )
        self.layout = Layout(instance, REAL_BYTES[precision])
        self.formers = self._formers()

    @property
    def saved_bytes(self) -> int:
        """A program reads this much from its flash, so a block of format 1 must fit too."""
        former_bytes = self.layout.former_bytes if self.formers else 0
        return max(self.layout.saved_bytes("life", "charge"), former_bytes)

    def generated(self) -> dict[str, str]:
        controller = self._controller
        facts = {"layout": self.layout, "formers": self.formers}
        structs = {each.name: each for each in (*COMMON, *self.layout.instance.named())}
        declared = {"headers": self._headers, "gains": GAINS, "structs": structs.values()}
        declared |= {"requested": requested, "of_the_law": OF_THE_LAW}
        return {
            "cw_state.h": render("cw_state.h.j2", controller=controller, **declared, **facts),
            "cw_field_table.c": render(
                "cw_field_table.c.j2",
                firmware=self._firmware,
                design_tag=tag_of(controller.kind),
                battery_tag=tag_of(controller.cell, str(controller.cells)),
                **facts,
            ),
        }

    def _formers(self) -> list[tuple[bytes, int]]:
        """Those whose blocks have the length of this controller's fields."""
        layout, found = self.layout, []
        count = sum(not each.added for each in self._controller.parameters)
        for each in self._controller.formers:
            had = count if each.parameters is None else each.parameters
            length = layout.former_bytes - (count - had) * layout.real_bytes
            if had <= count and each.block_bytes in (None, length):
                found.append((bytes.fromhex(each.identity), had))
        return list(dict.fromkeys(found))
