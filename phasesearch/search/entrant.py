"""A strategy as a run takes it, with the record of just what it is."""

import sys
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from importlib import metadata
from pathlib import Path
from typing import Any

from phasesearch.errors import InputError
from phasesearch.search import registry
from phasesearch.search.blame import is_built_in
from phasesearch.search.fingerprint import file_of, source_sha256
from phasesearch.search.interface import Strategy
from phasesearch.search.parameters import checked_values, resolved
from phasesearch.search.settings import Settings
from phasesearch.search.specs import Spec

SHORT_HASH = 8  # digits that messages and tables show


@dataclass(frozen=True, kw_only=True)
class Provenance:
    """What a strategy was when it ran.

    Attributes:
        spec: What builds it again, from any folder. It is None for a plug-in that was given as an instance.
        parameters: Every parameter's value, the defaults too.
        version: A plug-in's `version`, or else that of its module or its package. For a built-in, phasesearch's.
        source_sha256: The hash of its source, which is in `source_file`.
    """

    spec: str | None
    parameters: dict[str, Any]
    is_plug_in: bool
    version: str | None
    source_file: str | None
    source_sha256: str

    @classmethod
    def from_record(cls, record: Any, place: Path) -> "Provenance | None":
        """None for a folder from before provenance was recorded."""
        try:
            return None if record is None else cls(**{**record, "parameters": dict(record["parameters"])})
        except (TypeError, KeyError, ValueError):
            raise InputError(f"{place} is damaged: provenance") from None

    def as_record(self) -> dict[str, Any]:
        return asdict(self)

    def changes_since(self, old: "Provenance | None") -> str | None:
        """In words, how a plug-in differs from its old self. The built-ins go by the version of phasesearch."""
        if old is None or not self.is_plug_in:
            return None
        pairs = {
            "source's hash": (old.source_sha256[:SHORT_HASH], self.source_sha256[:SHORT_HASH]),
            "version": (old.version, self.version),
        }
        pairs |= {key: (old.parameters.get(key), self.parameters.get(key)) for key in old.parameters | self.parameters}
        changes = [f"its {name} was {was} and is {now}" for name, (was, now) in pairs.items() if was != now]
        return ", ".join(changes) or None


@dataclass(frozen=True, kw_only=True)
class Entrant:
    """`label` is the name under which it is recorded, and `own_settings` are those that its spec changes."""

    label: str
    strategy: Strategy
    provenance: Provenance
    own_settings: Mapping[str, Any] = field(default_factory=dict)

    @classmethod
    def of(cls, given: str | Strategy | None) -> "Entrant":
        if isinstance(given, Strategy):
            label = registry.describe_strategy(given)
            spec = label if is_built_in(type(given)) else None
            return cls(label=label, strategy=given, provenance=_provenance(given, type(given), spec, {}))
        if given is not None and not isinstance(given, str):
            raise InputError(
                f"strategy must be a name or an instance of phasesearch.strategies.Strategy, not {given!r}"
            )
        label = registry.DEFAULT_STRATEGY if given is None else given
        maker = registry.find(parsed := Spec.of(label))
        strategy, own_settings = registry.build(parsed, maker), registry.common_parameters(parsed, maker)
        try:
            Settings(**own_settings)
        except InputError as error:
            raise InputError(f'strategy "{label}": {error}') from None
        provenance = _provenance(strategy, maker, str(parsed.relative_to(Path.cwd())), checked_values(parsed, maker))
        return cls(label=label, strategy=strategy, provenance=provenance, own_settings=own_settings)

    @classmethod
    def again(cls, label: str, past: Provenance | None, instance: Strategy | None = None) -> "Entrant":
        """The one that a folder records under this label: the caller's instance if it is the same, or a new one."""
        if instance is not None:
            given = cls.of(instance)
            with suppress(InputError):
                named = given if given.label == label else cls.again(label, past)
                if given.label == registry.describe_strategy(named.strategy):
                    return replace(given, label=label, own_settings=named.own_settings)
            raise InputError(f"the run used the strategy {label}, not {given.label}")
        spec = past.spec if past and past.spec else label
        if (path := Spec.of(spec).path) is not None and not path.exists() and (Spec.of(label).path or path).exists():
            spec = label  # The folder has moved, together with the plug-in.
        try:
            return replace(cls.of(spec), label=label)
        except InputError as error:
            if past and past.spec:
                raise
            hint = "if it was an instance, pass a new one: phasesearch.resume(folder, strategy=...)"
            raise InputError(f"cannot rebuild the run's strategy ({error}); {hint}") from None

    def settings_from(self, settings: Settings) -> Settings:
        return replace(settings, **self.own_settings)


def _provenance(strategy: Strategy, maker: Any, spec: str | None, given: Mapping[str, Any]) -> Provenance:
    maker = maker if hasattr(maker, "__qualname__") else type(strategy)
    is_plug_in, file = not is_built_in(maker), file_of(sys.modules.get(maker.__module__))
    return Provenance(
        spec=spec,
        parameters=resolved(strategy, given),
        is_plug_in=is_plug_in,
        version=_version(strategy, maker.__module__, spec),
        source_file=str(file) if file and is_plug_in else None,
        source_sha256=source_sha256(maker),
    )


def _version(strategy: Strategy, module: str, spec: str | None) -> str | None:
    package = module.partition(".")[0]
    homes = [vars(sys.modules[name]) for name in (module, package) if name in sys.modules]
    for stated in (getattr(strategy, "version", None), *(home.get("__version__") for home in homes)):
        if isinstance(stated, str | int | float):
            return str(stated)
    with suppress(metadata.PackageNotFoundError, ValueError):
        return metadata.version(package)
    points = metadata.entry_points(group=registry.ENTRY_POINT_GROUP, name=Spec.of(spec).name) if spec else ()
    return next((point.dist.version for point in points if point.dist), None)
