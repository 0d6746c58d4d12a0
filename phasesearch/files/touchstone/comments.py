"""What HFSS, scikit-rf and others put in a Touchstone file's comments: port names, impedances and the kind of wave."""

import re

import numpy as np

from phasesearch.files.touchstone.sections import NumberedText, Sections

_NAMED = (re.compile(r"Port\[(\d{1,9})\]\s*=\s*(.+)"), re.compile(r"Port\s*\[?(\d{1,9})\]?\s*[=:]\s*(.+)"))
_PIN_AND_NET = re.compile(r"[^\s:]+::[^:]+")  # as Sigrity names its ports
_IMPEDANCES = re.compile(r"port\s+impedances?[\s!:=]*(.*)", re.IGNORECASE)
_WAVES = re.compile(r"(?:s-parameters? uses? the|s_def)\W+(power|pseudo|travel)", re.IGNORECASE)
_MODE_CONVERSION = re.compile(r"(?<![a-z]{4})s_?(dc|cd)_?\d\d", re.IGNORECASE)
_MOST_MUTUAL = 0.01  # of a port's own impedance


def port_names(sections: Sections, ports: int) -> tuple[str, ...] | None:
    """None unless every port has one."""
    texts = [comment.text for comment in sections.comments]
    for pattern in _NAMED:
        names = {int(found[1]): found[2] for found in map(pattern.match, texts) if found}
        if len(names) == ports:
            return tuple(names[number] for number in sorted(names))
    pins = tuple(text for text in texts if _PIN_AND_NET.fullmatch(text))
    return pins if len(pins) == ports else None


def stated_waves(sections: Sections) -> str | None:
    """One of "power", "pseudo" and "travel", if a comment defines the waves."""
    return next((found[1].lower() for comment in sections.comments if (found := _WAVES.search(comment.text))), None)


def denies_renormalising(sections: Sections) -> bool:
    return any(re.match(r"data is not renormali", comment.text, re.IGNORECASE) for comment in sections.comments)


def check_single_ended(sections: Sections) -> None:
    """For a file that gives no order of modes. Network analysers show mixed modes only in their columns' names."""
    for line, text in sections.comments:
        if found := _MODE_CONVERSION.search(text):
            raise sections.error(
                line,
                f"this comment names the mixed-mode parameter {found[0]}, but the file has no [Mixed-Mode Order]; "
                "export single-ended data, or delete the comment if these are",
            )


def port_impedances_ohm(sections: Sections, ports: int, starts: list[int], warnings: list[str]) -> np.ndarray | None:
    """The impedances (F, P) that comments list, if any do. `starts` holds the line of each frequency.

    Each frequency has its own list, or one list above or below all the data serves them all.
    """
    sizes = (2 * ports, 2 * ports**2)
    lists = [(line, values) for line, values in _number_lists(sections.comments) if values]
    # A remark such as "! Port impedance: 50" lists no complex numbers.
    lists = [(line, values) for line, values in lists if len(values) in sizes or (line > starts[0] and len(values) > 1)]
    if not lists:
        return None
    rows = []
    for line, values in lists:
        if len(values) not in sizes or not np.isfinite(values).all():
            raise sections.error(line, f"expected {sizes[0]} finite numbers for the impedances of {ports} ports")
        rows.append(np.array(values).view(complex))
        if len(values) != sizes[0]:
            matrix = rows[-1].reshape(ports, ports)
            rows[-1] = matrix.diagonal()
            doubt = f"{sections.path}: the ports' reference impedances are coupled, which is left out; renormalise"
            if (np.abs(matrix - np.diag(rows[-1])) > _MOST_MUTUAL * np.abs(rows[-1])).any() and doubt not in warnings:
                warnings.append(doubt)
    if len(rows) != len(starts) and (len(rows) > 1 or starts[0] < lists[0][0] < starts[-1]):
        raise sections.error(
            lists[-1][0],
            f"port impedances are listed for {len(rows)} of {len(starts)} frequencies; the file is cut short or edited",
        )
    return np.broadcast_to(np.array(rows), (len(starts), ports))


def _number_lists(comments: list[NumberedText]) -> list[tuple[int, list[float]]]:
    """The line and numbers of each comment "Port Impedance", with those of the comments that continue it."""
    lists: list[tuple[int, list[float]]] = []
    continues_at = None
    for line, text in comments:
        opening = _IMPEDANCES.match(text)
        if not opening and line != continues_at:
            continue
        try:
            values = [float(cell) for cell in (opening[1] if opening else text).split()]
        except ValueError:
            continue
        if opening:
            lists.append((line, []))
        lists[-1][1].extend(values)
        continues_at = line + 1
    return lists
