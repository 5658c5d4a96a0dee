"""The program that holds a plant's FMU, so that a crash or a hang there ends only this process.

It is run by its path, and imports nothing of Cellwright's so that it starts quickly. It is sent
a method's name and its arguments. It answers with the cause of a failure, if any, the method's
result, and what the FMU logged.
"""

import ctypes
import io
import signal
import sys
import zipfile
from multiprocessing.connection import Connection
from typing import Any

Slot = tuple[str, int, int]  # a variable's type, value reference and size
Settings = list[tuple[Slot, Any]]

_WARNING, _DISCARD = 1, 2
_PR_SET_PDEATHSIG = 1


class Stopped(Exception):
    pass


class Host:
    def __init__(self) -> None:
        self.messages: list[tuple[int, str]] = []  # with their statuses, since the last request
        self._fmu: Any = None

    def load(self, content: bytes, folder: str, version: int, identifier: str, token: str) -> None:
        from fmpy import fmi2, fmi3

        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            archive.extractall(folder)
        self._version = version
        kind = fmi2.FMU2Slave if version == 2 else fmi3.FMU3Slave
        self._fmu = kind(guid=token, modelIdentifier=identifier, unzipDirectory=folder)

    def start(self, starts: Settings, inputs: Settings, end_s: float, read: list[Slot]) -> list:
        """Logging is on, since without it some FMUs keep even their errors to themselves."""
        fmu, self._read = self._fmu, read
        if self._version == 2:
            fmu.instantiate(callbacks=self._callbacks(), loggingOn=True)
            fmu.setupExperiment(stopTime=end_s)
            self._set(starts)
            fmu.enterInitializationMode()
        else:
            fmu.instantiate(logMessage=self._log, loggingOn=True)
            self._set(starts)
            fmu.enterInitializationMode(stopTime=end_s)
        self._set(inputs)
        fmu.exitInitializationMode()
        return self._get()

    def advance(self, inputs: Settings, times_s: list[float], step_s: float) -> list:
        self._set(inputs)
        for time_s in times_s:
            flags = self._fmu.doStep(time_s, step_s)
            if self._version == 3 and (flags[1] or flags[2]):
                raise Stopped("it asked to end the simulation" if flags[1] else "it returned early")
        return self._get()

    def finish(self) -> None:
        self._fmu.terminate()
        self._fmu.freeInstance()

    def cause(self, error: Exception) -> str:
        from fmpy import fmi2

        if getattr(error, "status", None) == _DISCARD and "DoStep" in str(error):
            try:
                ended = self._version == 2 and self._fmu.getBooleanStatus(fmi2.fmi2Terminated)
            except Exception:  # it need not support the question
                ended = False
            return "it asked to end the simulation" if ended else "it discarded the step"
        return str(error) or type(error).__name__

    def said(self) -> list[str]:
        """Its warnings and errors, or else whatever it logged."""
        grave = [text for status, text in self.messages if status >= _WARNING]
        return grave or [text for _, text in self.messages]

    def _set(self, values: Settings) -> None:
        for (kind, reference, _), value in values:
            getattr(self._fmu, f"set{kind}")([reference], [value])

    def _get(self) -> list[list[float]]:
        """One call for all scalars of a type, since a pack has hundreds."""
        found: dict[Slot, list[float]] = {}
        for kind in {kind for kind, _, _ in self._read}:
            getter = getattr(self._fmu, f"get{kind}")
            slots = [each for each in self._read if each[0] == kind]
            if scalars := [each for each in slots if each[2] == 1]:
                values = getter([reference for _, reference, _ in scalars])
                found |= {slot: [value] for slot, value in zip(scalars, values, strict=True)}
            found |= {each: getter([each[1]], each[2]) for each in slots if each[2] != 1}
        return [found[each] for each in self._read]

    def _log(self, _: Any, status: int, category: bytes, message: bytes | None) -> None:
        self.messages.append((status, (message or b"").decode(errors="replace")))

    def _callbacks(self) -> Any:
        import fmpy
        from fmpy import fmi2

        callbacks = fmi2.fmi2CallbackFunctions()
        callbacks.logger = fmi2.fmi2CallbackLoggerTYPE(lambda _, *rest: self._log(*rest))
        callbacks.allocateMemory = fmi2.fmi2CallbackAllocateMemoryTYPE(fmpy.calloc)
        callbacks.freeMemory = fmi2.fmi2CallbackFreeMemoryTYPE(fmpy.free)
        try:
            from fmpy.logging import addLoggerProxy
        except OSError:  # FMPy has none for this machine, so messages keep their % marks
            return callbacks
        addLoggerProxy(ctypes.byref(callbacks))
        return callbacks


def serve(client: Connection) -> None:
    host = Host()
    while True:
        try:
            method, arguments = client.recv()
        except EOFError:
            return
        host.messages.clear()
        try:
            client.send((None, getattr(host, method)(*arguments), host.said()))
        except Exception as error:
            client.send((host.cause(error), None, host.said()))


if __name__ == "__main__":
    # Even if the client is killed outright, an FMU that hangs must not outlive it.
    ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    serve(Connection(int(sys.argv[1])))
