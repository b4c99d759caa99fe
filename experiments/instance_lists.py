"""The instances that a study or tuning file lists."""

from __future__ import annotations

import glob
from collections import Counter
from pathlib import Path

from experiments.display import Display
from experiments.reading import Reading
from hea.errors import InputError, quoted
from hea.formats.documents import identifier, items
from hea.generators import instance_sets
from hea.model.diagnosis.advice import WARNING
from hea.model.instance import Instance


def list_instances(entries: object, reading: Reading, folder: Path, where: str) -> list[Instance]:
    """Read files, globs and built-in sets. Instances of one name are renamed after their files."""
    found: dict[object, Instance] = {}
    display = Display(verbose=False)
    for entry in [entries] if isinstance(entries, str) else items(entries, where):
        pattern = identifier(entry, where)
        if pattern in instance_sets.NAMES:
            for instance in instance_sets.instance_set(pattern):
                found[instance.digest] = reading.applied_to(instance, folder)
        else:
            for path in _files(pattern, folder, where):
                found[path.resolve()] = instance = reading.read(path, folder)
                for note in instance.notes:
                    if note.startswith(WARNING):
                        display.warn(f"{instance.name}: {note}")
    if not found:
        raise InputError(f"{where} is empty. List files, globs or a built-in set.")
    instances = list(found.values())
    for rename in (lambda source: Path(source).stem, str):
        names = Counter(instance.name for instance in instances)
        instances = [
            one.replace(name=rename(one.source)) if names[one.name] > 1 else one
            for one in instances
        ]
    return instances


def median_instance(instances: list[Instance]) -> Instance:
    return sorted(instances, key=lambda one: one.customer_count)[len(instances) // 2]


def _files(pattern: str, folder: Path, where: str) -> list[Path]:
    literal = folder / Path(pattern).expanduser()
    if literal.is_file():
        return [literal]
    matches = glob.glob(str(Path(pattern).expanduser()), root_dir=folder, recursive=True)
    paths = (folder / match for match in matches if not match.lower().endswith(".sol"))
    if files := sorted(filter(Path.is_file, paths)):
        return files
    raise InputError(
        f"{where}: no file matches {quoted(pattern)} in {folder.absolute()}. Correct it, or use "
        f"a built-in set: {', '.join(instance_sets.NAMES)}."
    )
