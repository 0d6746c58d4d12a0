"""The names of files, as people on any system write them."""

import glob
import os
from pathlib import Path

# In double quotes, TOML takes the backslash of "data\new.csv" and the letter after it for one character.
_SLASHES = str.maketrans({"\\": "/", "\b": "/b", "\t": "/t", "\n": "/n", "\f": "/f", "\r": "/r"})


def with_slashes(name: str, folder: Path) -> str:
    """The name with backslashes as separators, unless files in `folder` answer to it as it is."""
    changed = name.translate(_SLASHES)
    is_literal = (
        changed == name or os.path.exists(folder / name) or ("\0" not in name and glob.glob(name, root_dir=folder))
    )
    return name if is_literal else changed
