"""Files that belong beside a recording."""

from pathlib import Path


def files_in(folder: Path) -> list[Path]:
    """A folder's visible files, or none if it cannot be listed."""
    try:
        return sorted(p for p in folder.iterdir() if p.is_file() and not p.name.startswith("."))
    except OSError:
        return []


def sibling(path: Path, *names: str) -> Path | None:
    """The first of these files that lies beside `path`, in any letter case."""
    by_lower_case = {file.name.lower(): file for file in files_in(path.parent)}
    for name in names:
        if name.lower() in by_lower_case:
            exact = path.with_name(name)
            return exact if exact.is_file() else by_lower_case[name.lower()]
    return None
