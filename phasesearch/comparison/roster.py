"""The strategies of a comparison. A plug-in that has been edited gets a label of its own, beside its old self."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from phasesearch.errors import InputError
from phasesearch.search.entrant import Entrant, Provenance
from phasesearch.search.interface import Strategy
from phasesearch.search.registry import strategy_names
from phasesearch.search.specs import swept

CONTROL = "random"

Strategies = str | Strategy | Sequence[str | Strategy]


@dataclass(kw_only=True)
class Roster:
    """Who takes part, and just what each of them is.

    Attributes:
        labels: In the order in which they joined, which fixes their folders.
        provenance: By label. Folders of version 0.1 have none.
        edits: For the label of an edited plug-in, the label that it first had.
        retired: The labels of plug-ins as they no longer are. Their finished runs are kept, and they get no more.
        entrants: By label, those that can run now.
        obstacles: By label, why one that is not retired cannot.
    """

    labels: list[str] = field(default_factory=list)
    provenance: dict[str, Provenance] = field(default_factory=dict)
    edits: dict[str, str] = field(default_factory=dict)
    retired: list[str] = field(default_factory=list)
    entrants: dict[str, Entrant] = field(default_factory=dict)
    obstacles: dict[str, InputError] = field(default_factory=dict)

    @classmethod
    def of(cls, strategies: Strategies | None) -> "Roster":
        """By default, every installed strategy. The control is always there, and last."""
        roster = cls()
        roster.add(strategy_names() if strategies is None else strategies)
        roster.add(CONTROL)
        roster.labels.sort(key=lambda label: label == CONTROL)
        return roster

    @classmethod
    def from_record(cls, record: Mapping[str, Any], place: Path) -> "Roster":
        """It has no entrants until it is `revived`."""
        recorded = {label: Provenance.from_record(each, place) for label, each in record.get("provenance", {}).items()}
        return cls(
            labels=list(record["strategies"]),
            provenance={label: each for label, each in recorded.items() if each},
            edits=dict(record.get("edits", {})),
            retired=list(record.get("retired", ())),
        )

    def as_record(self) -> dict[str, Any]:
        provenance = {label: each.as_record() for label, each in self.provenance.items()}
        return {"strategies": self.labels, "provenance": provenance, "edits": self.edits, "retired": self.retired}

    def add(self, strategies: Strategies) -> None:
        """A label that is there already is left as it is."""
        for label, entrant in _labelled(strategies).items():
            if label not in self.labels:
                self._enter(label, entrant)

    def revive(self, instances: Sequence[Strategy], joining: Strategies, with_results: Collection[str]) -> None:
        """Builds the strategies again, or takes them from the `instances`, and then adds those that are `joining`.

        A plug-in that has changed takes its old label only if that is not among those `with_results`.
        """
        given = _labelled(instances)
        if strangers := [label for label in given if label not in self.labels]:
            raise InputError(
                f"the comparison has {', '.join(self.labels)}, not {strangers[0]}; to add one, pass strategies=[...]"
            )
        given = _labelled(joining) | given
        for first in [label for label in self.labels if label not in self.edits]:
            try:
                entrant = given.get(first) or Entrant.again(first, self.provenance.get(self._present(first)))
            except InputError as error:
                self.obstacles[self._present(first)] = error
            else:
                self._place(first, entrant, with_results)
        self.add(joining)

    def _family(self, first: str) -> list[str]:
        return [label for label in self.labels if self.edits.get(label, label) == first]

    def _present(self, first: str) -> str:
        return next((label for label in self._family(first) if label not in self.retired), first)

    def _place(self, first: str, entrant: Entrant, with_results: Collection[str]) -> None:
        family, now = self._family(first), entrant.provenance
        same = [label for label in family if not now.changes_since(self.provenance.get(label))]
        label = next(iter(same or [label for label in family if label not in with_results]), None)
        if label is None:
            label = f"{first}@{len(family) + 1}"
            self.edits[label] = first
        recorded = self.provenance.get(label)
        self._enter(label, entrant)
        if same and recorded and not (now.is_plug_in and now.spec):
            self.provenance[label] = recorded
        self.retired = [each for each in self.labels if each != label and (each in self.retired or each in family)]

    def _enter(self, label: str, entrant: Entrant) -> None:
        self.labels += [label] * (label not in self.labels)
        self.entrants[label], self.provenance[label] = replace(entrant, label=label), entrant.provenance


def _labelled(strategies: Strategies) -> dict[str, Entrant]:
    """A sweep is spread out, and instances that describe themselves alike are numbered."""
    listed = [strategies] if isinstance(strategies, str | Strategy) else strategies
    found: dict[str, Entrant] = {}
    for given in (each for one in listed for each in (swept(one) if isinstance(one, str) else [one])):
        entrant = Entrant.of(given)
        label, copies = entrant.label, 1
        while label in found and not isinstance(given, str):
            copies += 1
            label = f"{entrant.label} #{copies}"
        found[label] = entrant
    return found
