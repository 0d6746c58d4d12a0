"""Recognises a pattern file by its content, whatever its name, and reads it."""

from pathlib import Path

from phasesearch.errors import InputError
from phasesearch.files.patterns import (
    cst_ffs,
    cst_text,
    feko_ffe,
    grasp_cut,
    grasp_grid,
    hfss_csv,
    hfss_ffd,
    hfss_index,
    msi,
    nec_output,
    own_csv,
    own_npz,
)
from phasesearch.files.patterns.hfss_index import Index
from phasesearch.files.patterns.pattern import PatternFile
from phasesearch.files.tables.lines import even_width
from phasesearch.files.tables.workbook import table_text
from phasesearch.files.text import read_bytes

HEAD_CHARACTERS = 20_000
_READERS = (feko_ffe, cst_ffs, nec_output, cst_text, hfss_ffd, grasp_cut, grasp_grid, msi, hfss_index, hfss_csv)
_UNMARKED = (hfss_ffd, grasp_cut)  # known only by the shape of their numbers
_TABLE = "a table of numbers"


def read_if_recognised(path: Path) -> PatternFile | Index | str:
    """The patterns or the index that a file holds; its text if it is in no pattern format.

    Where its opening fits several formats, the whole file must fit just one of them.
    """
    data = read_bytes(path)
    if own_npz.recognises(data):
        return own_npz.read(data, path)
    text = table_text(data, path)
    del data
    head = text[:HEAD_CHARACTERS]
    readers = [reader for reader in _READERS if reader.recognises(head)]
    if not readers:
        return own_csv.read(text, path) if own_csv.recognises(head) else text
    may_be_table = set(readers) <= set(_UNMARKED) and even_width(head)
    found: dict[str, PatternFile | Index | str] = {_TABLE: text} if may_be_table else {}
    if len(readers) + len(found) == 1:
        return readers[0].read(text, path)
    failures = []
    for reader in readers:
        try:
            found[reader.FORMAT] = reader.read(text, path)
        except InputError as error:
            failures.append(f"as {reader.FORMAT}, {str(error).removeprefix(str(path)).lstrip(',: ')}")
    if len(found) > 1:
        raise InputError(f"{path}: this may be {' or '.join(found)}; if it is a table, add a header row")
    if not found:
        raise InputError(f"{path}: it opens as several formats do, and fits none: {'; '.join(failures)}")
    return found.popitem()[1]


def read_pattern_file(path: Path) -> PatternFile | Index:
    """What is in no other format must be our CSV, which may have no header."""
    found = read_if_recognised(path)
    if not isinstance(found, str):
        return found
    if own_csv.holds_near_fields(found[:HEAD_CHARACTERS]):
        raise InputError(f"{path}: holds near fields, where far-field patterns are expected")
    try:
        return own_csv.read(found, path)
    except InputError as error:
        raise InputError(
            f"{error} (it is no HFSS, CST, FEKO, GRASP, NEC-2 or MSI file, so it was read as a table)"
        ) from None
