"""A pack's contactors, its precharge resistor, and the link that they feed."""

import math

_CHARGED, _KEPT = 1 - math.exp(-1 / 0.4), math.exp(-1 / 3)  # in a second


class Switchgear:
    """`inrush_share` is the share of the pack's voltage across the positive contactor, in the
    second in which that closes the circuit. A large one welds it."""

    def __init__(self) -> None:
        self.link_V = self.inrush_share = 0.0
        self._was_positive = False

    def is_closed(self, negative: float, precharge: float, positive: float, pack_V: float) -> bool:
        """For the coming second. A command is on from one half."""
        is_negative, is_positive = negative >= 0.5, positive >= 0.5
        closes = is_negative and is_positive and not self._was_positive
        self.inrush_share, self._was_positive = closes * (1 - self.link_V / pack_V), is_positive
        if is_negative and precharge >= 0.5:
            self.link_V += _CHARGED * (pack_V - self.link_V)
        else:
            self.link_V *= _KEPT
        return is_negative and is_positive
