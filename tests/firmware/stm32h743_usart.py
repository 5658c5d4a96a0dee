"""The STM32H743's USART and the wire to the host, which move one byte each way at a time."""

from collections import deque

_UE, _RE, _TE, _RXNEIE, _FIFOEN = (1 << bit for bit in (0, 2, 3, 5, 29))
_ORE, _RXNE, _TC, _TXE = (1 << bit for bit in (3, 5, 6, 7))
_FIFO_BYTES = 16


class Usart:
    def __init__(self):
        self.from_host, self.to_host = deque(), bytearray()
        self.lost_bytes = 0  # to overruns
        self.reset()

    def reset(self):
        self._control, self._overrun, self._last_read = 0, False, 0
        self._received = deque()
        self._sending = deque()  # the first is in the shift register

    @property
    def quiet(self):
        return not (self.from_host or self._received or self._sending)

    @property
    def interrupting(self):
        return bool(self._control & _RXNEIE and (self._received or self._overrun))

    def pass_byte_time(self, wired):
        """Unless it is `wired`, by its pins and its baud rate, nothing gets through."""
        if self._sending:
            byte = self._sending.popleft()
            if wired:
                self.to_host.append(byte)
        if self.from_host:
            byte = self.from_host.popleft()
            if not (wired and self._is_on(_RE)):
                return
            if self._overrun or len(self._received) == self._depth_bytes:
                self._overrun = True
                self.lost_bytes += 1
            else:
                self._received.append(byte)

    def read(self, name):
        if name == "USART_ISR":
            return (
                _ORE * self._overrun
                | _RXNE * bool(self._received)
                | _TC * (not self._sending)
                | _TXE * (len(self._sending) <= self._depth_bytes)
            )
        if name == "USART_RDR":
            self._last_read = self._received.popleft() if self._received else self._last_read
            return self._last_read
        return {"USART_CR1": self._control}[name]

    def write(self, name, value):
        if name == "USART_TDR":
            assert len(self._sending) <= self._depth_bytes, "TDR was written while it was full"
            if self._is_on(_TE):
                self._sending.append(value & 0xFF)
        elif name == "USART_ICR":
            self._overrun &= not value & _ORE
        else:
            assert name == "USART_CR1", f"{name} cannot be written"
            assert not value & ~(_UE | _RE | _TE | _RXNEIE | _FIFOEN), "CR1: a bit is not modelled"
            locked = _FIFOEN if self._control & _UE else 0
            self._control = value & ~locked | self._control & locked

    @property
    def _depth_bytes(self):
        return _FIFO_BYTES if self._control & _FIFOEN else 1

    def _is_on(self, direction):
        return self._control & _UE and self._control & direction
