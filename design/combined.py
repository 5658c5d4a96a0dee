"""A design with its methods applied, which is what every command works on."""

import copy
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import combinations
from pathlib import Path
from typing import Any, Self

from cellwright.codegen.controller import Controller
from cellwright.codegen.tree import assemble
from cellwright.common.errors import InputError
from cellwright.design.artifacts import Artifacts, Identity, Workshop, find_shipped, input_hash
from cellwright.design.base import Design
from cellwright.design.formers import formers_of
from cellwright.design.method import Method, Sections
from cellwright.design.outline import outline
from cellwright.hil.experiment import Experiment
from cellwright.hil.fmu.stand_in import StandIn
from cellwright.hil.trace import Trace


class NotTuned(InputError):
    pass


@dataclass
class Combined:
    """With `stop`, only the methods before the one of that name are applied, and then `extra`.
    With `plant_file`, runs are against that FMU. No method is given it, so none tunes on it.
    """

    stated: Design
    quick: bool = False
    stop: str | None = None
    extra: tuple[Method, ...] = ()
    kind: str = ""  # a built-in design's name in the catalogue
    plant_file: StandIn | None = None

    @property
    def name(self) -> str:
        return self.stated.name

    @property
    def settings(self) -> Any:
        return self.stated.settings

    @property
    def artifacts(self) -> dict[str, Artifacts]:
        """By the method's name."""
        self._applied()
        return self.stated._artifacts

    @property
    def facts(self) -> dict[str, Any]:
        """What every verdict says of its design."""
        settings = self.settings.model_dump(mode="json")
        return {"design": self.name, "quick": self.quick, "settings": settings}

    def given(self) -> dict[str, Any]:
        """All of the design's methods, by name, whether they are applied or not."""
        methods = self._methods
        if not (isinstance(methods, list | tuple) and all(isinstance(m, Method) for m in methods)):
            raise InputError(f"{self.name}: methods() must return a list of methods.")
        named = {each.name: each.shrunk() if self.quick else each for each in methods}
        if len(named) < len(methods):
            raise InputError(f"{self.name}: methods() may give only one method of each kind.")
        for earlier, later in combinations(methods, 2):
            if earlier.replaces_the_mpc and later.needs_an_mpc:
                names = (type(each).__name__ for each in (later, earlier))
                raise InputError(f"{self.name}: methods() must list {' before '.join(names)}.")
        return named

    def before(self, name: str) -> Self:
        other = replace(self._copy(), stop=name, extra=(), plant_file=None)
        known = self.stated._artifacts
        other.stated._artifacts = {m.name: known[m.name] for m in other._own() if m.name in known}
        return other

    def then(self, *methods: Method) -> Self:
        return replace(self, extra=(*self.extra, *methods))

    def with_settings(self, **changes: Any) -> Self:
        """It keeps its artifacts, whatever is changed."""
        with suppress(NotTuned):
            self._applied()
        other = self._copy()
        other.stated.settings = self.settings.model_copy(update=changes)
        return other

    def reseeded(self, seed: int) -> Self:
        """The same controller, with another plant."""
        return self.with_settings(seed=seed)

    def identity(self, method: Method) -> Identity | None:
        """None if the method stores nothing."""
        own = method.inputs(self.before(method.name))
        if own is None:
            return None
        if method.identify:
            return method.identify(method)
        return Identity(own | self._basis(method), folder=method.name)

    def ensure_tuned(self, workshop: Workshop) -> bool:
        """Brings the workshop's artifacts up to date. False if there is nothing to store."""
        self.stated._artifacts = found = {}
        for method in self._own():
            if identity := self.identity(method):
                make = partial(self._make, method, workshop)
                found[method.name] = workshop.obtain(identity, make, method.recover)
        return bool(found)

    def controller(self) -> Controller:
        applied, controller = self._applied(), self.stated.controller()
        kind = controller.kind or self.kind or type(self.stated).__name__
        cell = controller.cell or self.stated.cell_identity()
        controller = replace(controller, kind=kind, cell=cell)
        for method, found in applied:
            controller = method.controller(controller, found)
        return replace(controller, formers=formers_of(controller, self.settings.named_identity()))

    def experiment(self, controller: Controller) -> Experiment:
        applied, experiment = self._applied(), self.stated.experiment(controller)
        for method, found in applied:
            method.equip(experiment, found)
        if not experiment.limits:
            experiment.unjudged += ("Harm to the plant, since the design states no limit.",)
        if experiment.goal is None:
            experiment.unjudged += ("Whether the law does any good, since the design has no goal.",)
        if self.plant_file:
            return self.plant_file.experiment(experiment, self.settings.plant_fmu)
        return experiment

    def metrics(self, experiment: Experiment, trace: Trace) -> dict[str, Any]:
        if self.plant_file:
            return self.plant_file.metrics(experiment, trace, self._metrics)
        return self._metrics(experiment, trace)

    def charts(self, experiment: Experiment, trace: Trace) -> Sections:
        if self.plant_file:
            return self.plant_file.charts(experiment, trace, self._charts)
        return self._charts(experiment, trace)

    def _make(self, method: Method, workshop: Workshop, folder: Path) -> Artifacts:
        design = self.before(method.name)
        if workshop.executor.scheduler and method.runs_the_design:
            assemble(design.controller(), "static")  # gets the tools that its workers are sent
        return method.make(design, workshop, folder)

    def _metrics(self, experiment: Experiment, trace: Trace) -> dict[str, Any]:
        applied, metrics = self._applied(), dict(self.stated.metrics(experiment, trace))
        for method, found in applied:
            for name, value in method.metrics(experiment, trace, found).items():
                metrics.setdefault(name, value)
        return metrics

    def _charts(self, experiment: Experiment, trace: Trace) -> Sections:
        applied, sections = self._applied(), dict(self.stated.charts(experiment, trace))
        for method, found in applied:
            for title, charts in method.charts(experiment, trace, found).items():
                sections[title] = [*sections.get(title, ()), *charts]
        return sections

    @cached_property
    def _methods(self) -> Any:
        return self.stated.methods()

    def _copy(self) -> Self:
        other = replace(self, stated=copy.copy(self.stated))
        other.stated._artifacts = dict(self.stated._artifacts)
        return other

    def _own(self) -> list[Method]:
        given = self.given()
        return [*given.values()][: [*given].index(self.stop) if self.stop in given else None]

    def _applied(self) -> list[tuple[Method, Artifacts]]:
        """Artifacts that no workshop has supplied must be shipped ones."""
        known, methods = self.stated._artifacts, self._own()
        for method in methods:
            if method.name not in known and (identity := self.identity(method)):
                if not (shipped := find_shipped(identity.inputs)):
                    raise NotTuned(
                        f"{self.name} is not tuned for these settings. Run `cellwright design`."
                    )
                known[method.name] = shipped
        nothing = Artifacts({})
        return [(m, known.get(m.name, nothing)) for m in (*methods, *self.extra)]

    def _basis(self, method: Method) -> dict[str, Any]:
        """The design's code, files and keys, without what only its other methods use."""
        code, others_own = outline(self.stated._source, {c.__name__ for c in type(method).__mro__})
        keys = self.settings.for_tuning("seed", *self.settings.file_keys, *others_own, always={})
        basis = {"code": code, "files": self.stated.files_digest(with_source=False), "keys": keys}
        earlier = self.before(method.name)._applied() if method.runs_the_design else []
        return basis | {"after": {m.name: m.effect(found) or self._hash(m) for m, found in earlier}}

    def _hash(self, method: Method) -> str:
        identity = self.identity(method)
        return input_hash(identity.inputs if identity else self._basis(method))
