"""Recognises a pattern file by its content, whatever its name, and reads it."""

from pathlib import Path

from phasesearch.errors import InputError
from phasesearch.files.patterns import (
    cst_ffs,
    cst_text,
    feko_ffe,
    grasp_cut,
    hfss_csv,
    hfss_ffd,
    hfss_index,
    nec_output,
    own_csv,
    own_npz,
)
from phasesearch.files.patterns.hfss_index import Index
from phasesearch.files.patterns.pattern import PatternFile
from phasesearch.files.text import decode, read_bytes

HEAD_CHARACTERS = 20_000
# Formats with a clear mark come first, and those known only by the shape of their numbers later.
_READERS = (feko_ffe, cst_ffs, nec_output, cst_text, hfss_ffd, grasp_cut, hfss_index, hfss_csv, own_csv)


def read_if_recognised(path: Path) -> PatternFile | Index | str:
    """The patterns or the index that a file holds; its text if it is in no pattern format."""
    data = read_bytes(path)
    if own_npz.recognises(data):
        return own_npz.read(data, path)
    text = decode(data, path)
    del data
    head = text[:HEAD_CHARACTERS]
    reader = next((reader for reader in _READERS if reader.recognises(head)), None)
    return reader.read(text, path) if reader else text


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
            f"{error} (it is no HFSS, CST, FEKO, GRASP or NEC-2 export, so it was read as a table)"
        ) from None
