"""Rows of a table, converted."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from relocator.base.dispatch_log import Texts
from relocator.base.geo import Bools, Floats, Ints
from relocator.files.grid import Row, SomeRows


@dataclass
class Batch:
    """Good rows, by role. An empty cell of a column that may have some is NaN."""

    lines: Ints  # where each row is in the file
    numbers: dict[str, Floats] = field(default_factory=dict)
    names: dict[str, Texts] = field(default_factory=dict)
    folds: dict[str, Floats] = field(default_factory=dict)  # see `Times`
    rows: Sequence[Row] = ()  # as they stand in the file
    garbled: dict[tuple[str, int], str] = field(default_factory=dict)  # by role and line

    @property
    def count(self) -> int:
        return len(self.lines)

    def where(self, keep: Bools) -> "Batch":
        return Batch(
            self.lines[keep],
            {role: values[keep] for role, values in self.numbers.items()},
            {role: names[keep] for role, names in self.names.items()},
            {role: values[keep] for role, values in self.folds.items()},
            SomeRows(self.rows, np.flatnonzero(keep).tolist()) if self.rows else (),
            self.garbled,
        )

    @staticmethod
    def join(batches: Sequence["Batch"]) -> "Batch":
        return Batch(
            np.concatenate([batch.lines for batch in batches]),
            {key: np.concatenate([p.numbers[key] for p in batches]) for key in batches[0].numbers},
            {key: np.concatenate([p.names[key] for p in batches]) for key in batches[0].names},
            {
                key: np.concatenate([p.folds.get(key, np.zeros(p.count)) for p in batches])
                for key in {key for batch in batches for key in batch.folds}
            },
            [row for batch in batches for row in batch.rows],
            {key: cause for batch in batches for key, cause in batch.garbled.items()},
        )
