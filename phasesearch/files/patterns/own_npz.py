"""Our own NumPy archive: theta_deg, phi_deg, and either field or e_theta with e_phi, each (port, theta, phi)."""

import io
import lzma
import math
import tokenize
import zipfile
import zlib
from pathlib import Path

import numpy as np

from phasesearch.errors import InputError
from phasesearch.files.limits import MAX_ELEMENTS, MAX_FILE_BYTES, MEBIBYTE
from phasesearch.files.patterns.pattern import LARGEST_NUMBER, Pattern, PatternFile
from phasesearch.files.suggest import nearest_hint

_KEYS = ("theta_deg", "phi_deg", "field", "e_theta", "e_phi", "frequency_hz")
_DAMAGE = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, tokenize.TokenError)
_DAMAGE_BUILTIN = (ValueError, TypeError, OSError, EOFError, RuntimeError, SyntaxError, OverflowError)


def recognises(data: bytes) -> bool:
    return data.startswith(b"PK\x03\x04") and b".npy" in data[:300]


def read(data: bytes, path: Path) -> PatternFile:
    arrays = _unpack(data, path)
    names = ("field",) if "field" in arrays else ("e_theta", "e_phi")
    if not all(name in arrays for name in ("theta_deg", *names)) or {"field", "e_theta"} <= set(arrays):
        raise InputError(f"{path}: needs theta_deg, and either field or both e_theta and e_phi")
    axes = [arrays[name] for name in ("theta_deg", "phi_deg") if name in arrays]
    if any(axis.ndim != 1 or not axis.size or axis.dtype.kind == "c" for axis in axes):
        raise InputError(f"{path}: theta_deg and phi_deg must each be one row of angles")
    shape = tuple(map(len, axes))
    fields = [arrays[name][None] if arrays[name].shape == shape else arrays[name] for name in names]
    for name, field in zip(names, fields, strict=True):
        if field.shape != (*fields[0].shape[:1], *shape) or not 1 <= len(field) <= MAX_ELEMENTS:
            wanted = ", ".join(map(str, shape))
            raise InputError(f"{path}: {name} has the shape {field.shape}, but the angles ask for (ports, {wanted})")
    hertz = arrays.get("frequency_hz")
    if hertz is not None and (hertz.size != 1 or hertz.dtype.kind == "c" or hertz.item() <= 0):
        raise InputError(f"{path}: frequency_hz must be one positive number")
    theta, *phi = (axis.ravel().astype(float) for axis in np.meshgrid(*axes, indexing="ij"))
    patterns = [
        Pattern(
            theta_deg=theta,
            phi_deg=phi[0] if phi else None,
            values=np.column_stack([part.ravel() for part in parts]).astype(complex, copy=False),
            frequency_hz=None if hertz is None else float(hertz.item()),
        )
        for parts in zip(*fields, strict=True)
    ]
    basis = "scalar" if "field" in arrays else "theta, phi"
    return PatternFile(path=path, format="phasesearch .npz", patterns=patterns, quantity="unscaled", basis=basis)


def _unpack(data: bytes, path: Path) -> dict[str, np.ndarray]:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = {info.filename.removesuffix(".npy"): info for info in archive.infolist()}
            if unknown := [name for name in members if name not in _KEYS]:
                raise InputError(f"{path}: the array {unknown[0][:40]!r} is unknown; {nearest_hint(unknown[0], _KEYS)}")
            if sum(info.file_size for info in members.values()) > MAX_FILE_BYTES:
                raise InputError(f"{path}: holds over {MAX_FILE_BYTES // MEBIBYTE} MiB; split it into a file a port")
            return {name: _array(archive, info, f"{path}: {name}") for name, info in members.items()}
    except InputError:
        raise
    except (*_DAMAGE, *_DAMAGE_BUILTIN) as error:
        raise InputError(f"{path}: the archive is damaged or cut short ({str(error)[:100]})") from None


def _array(archive: zipfile.ZipFile, member: zipfile.ZipInfo, label: str) -> np.ndarray:
    """Unlike numpy.load, this allocates no more than the member holds, whatever its header claims."""
    formats = np.lib.format
    with archive.open(member) as file:
        read_header = (
            formats.read_array_header_1_0 if formats.read_magic(file)[0] == 1 else formats.read_array_header_2_0
        )
        shape, fortran_order, dtype = read_header(file)
        if dtype.kind not in "iufc":
            raise InputError(f"{label} must hold numbers")
        if not 0 <= (size := math.prod(shape) * dtype.itemsize) <= member.file_size:
            raise InputError(f"{label} holds fewer values than its shape {shape} claims")
        values = np.frombuffer(file.read(size), dtype).reshape(shape, order="F" if fortran_order else "C")
    if not (np.abs(values) < np.float64(LARGEST_NUMBER)).all():
        raise InputError(f"{label} has a value that is NaN, infinite or too large")
    return values
