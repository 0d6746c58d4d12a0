"""Fills the pages' templates, which lie in web/ with their styles and scripts."""

from collections.abc import Callable, Mapping
from importlib.resources import files
from typing import Any

from jinja2 import Environment, FunctionLoader, StrictUndefined


def render(template: str, filters: Mapping[str, Callable[..., Any]] | None = None, **values: Any) -> str:
    """Every value is escaped. In a template, `source(name)` is the text of a style or a script."""
    loader = FunctionLoader(_source)
    environment = Environment(
        loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters.update(filters or {}, turned=lambda rows: list(zip(*rows, strict=True)))
    return environment.get_template(template).render(source=_source, **values)


def _source(name: str) -> str:
    return (files(__package__) / "web" / name).read_text("utf-8")
