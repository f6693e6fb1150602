"""An export arrives in parts, which wait here until the last has come."""

from datetime import date

from relot.domain.errors import Rejected
from relot.domain.inputs import ImportCompleted, ImportStaged

PartKey = tuple[str, int]


class StagedImports:
    def __init__(self) -> None:
        self.parts: dict[PartKey, tuple[date, ImportStaged]] = {}
        self.unsaved: set[PartKey] = set()

    def stage(self, part: ImportStaged, today: date) -> None:
        if part.poll:  # or a poll that is refused each minute would fill the state
            self.drop([p for _, p in self.parts.values() if p.poll and p.export != part.export])
        self.parts[part.export, part.part] = today, part
        self.unsaved.add((part.export, part.part))

    def parts_of(self, completed: ImportCompleted) -> list[ImportStaged]:
        keys = [(completed.export, number) for number in range(1, completed.parts + 1)]
        if missing := [key[1] for key in keys if key not in self.parts]:
            raise Rejected(
                "data.parts",
                f"{len(missing)} of {completed.parts} parts have not arrived or were rejected, "
                f"the first being part {missing[0]}. Play the import again",
            )
        return [self.parts[key][1] for key in keys]

    def drop(self, parts: list[ImportStaged]) -> None:
        for part in parts:
            del self.parts[part.export, part.part]
            self.unsaved.add((part.export, part.part))

    def expire(self, before: date) -> None:
        self.drop([part for day, part in self.parts.values() if day < before])
