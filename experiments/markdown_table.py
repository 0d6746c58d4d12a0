"""Prints an experiment's table, and keeps a copy."""

from collections.abc import Iterable, Sequence
from pathlib import Path

OUT = Path(__file__).parent / "out"


def markdown(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [headings, ["---"] * len(headings), *rows]
    return "\n".join("| " + " | ".join(str(cell) for cell in line) + " |" for line in lines)


def publish(name: str, *parts: str) -> None:
    """Prints the parts as paragraphs, and writes them to out/NAME.md."""
    text = "\n\n".join(parts) + "\n"
    print(text, end="")
    OUT.mkdir(exist_ok=True)
    (OUT / f"{name}.md").write_text(text, encoding="utf-8")
