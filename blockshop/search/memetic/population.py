"""The best sequences found, kept apart from each other."""

from threading import Lock

import numpy as np
from numpy.typing import NDArray


class Population:
    """Any thread may add and pick. The distance of two sequences is the number of junctions that they do not share."""

    def __init__(self, size: int, n: int) -> None:
        self.size, self._count, self._lock = size, 0, Lock()
        self._sequences = np.zeros((size + 1, n), np.int32)
        self._followers = np.zeros((size + 1, n), np.int32)
        self._costs = np.zeros(size + 1, np.int64)
        self._distances = np.zeros((size + 1, size + 1), np.int64)

    def __len__(self) -> int:
        return self._count

    def add(self, sequence: NDArray[np.int32], cost: int, spacing: float) -> None:
        """When full, drop the worse of the closest two if they are within `spacing`, and otherwise the worst of all."""
        with self._lock:
            new, n = self._count, len(sequence)
            self._sequences[new], self._costs[new] = sequence, cost
            self._followers[new, sequence[:-1]], self._followers[new, sequence[-1]] = sequence[1:], n
            self._distances[new] = self._distances[:, new] = (self._followers != self._followers[new]).sum(axis=1)
            self._distances[new, new] = n + 1
            if new < self.size:
                self._count += 1
                return
            first, second = divmod(int(self._distances.argmin()), new + 1)
            if self._distances[first, second] > spacing:
                dropped = int(self._costs.argmax())
            else:
                dropped = first if self._costs[first] >= self._costs[second] else second
            if dropped != new:
                for table in (self._sequences, self._followers, self._costs, self._distances, self._distances.T):
                    table[dropped] = table[new]

    def pick(self, index: int) -> NDArray[np.int32]:
        with self._lock:
            return self._sequences[index % self._count].copy()
