"""Which nodes still reach a source, in all realisations at once. Masks run over (realisation, node or link)."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from shelterwise.arrays import Ints, Mask
from shelterwise.models.lifelines.layout import pieces

_BATCH_CELLS = 1_000_000


@dataclass(frozen=True, eq=False)
class NetworkGraph:
    """A utility network's nodes, links and sources. Links run both ways."""

    start: Ints
    end: Ints
    sources: Mask

    @cached_property
    def _neighbours(self) -> list[list[tuple[int, int]]]:
        found: list[list[tuple[int, int]]] = [[] for _ in self.sources]
        for link, (one, other) in enumerate(zip(self.start.tolist(), self.end.tolist(), strict=True)):
            found[one].append((other, link))
            found[other].append((one, link))
        return found

    @cached_property
    def _outwards(self) -> list[int]:
        """The nodes that any link joins to a source, the nearest first."""
        order = np.flatnonzero(self.sources).tolist()
        seen = self.sources.tolist()
        for node in order:
            for other, _ in self._neighbours[node]:
                if not seen[other]:
                    seen[other] = True
                    order.append(other)
        return order

    def supplied(self, nodes_up: Mask, links_up: Mask) -> Mask:
        """One search serves every realisation, each being one bit of an integer. A node passes on what it gains."""
        nodes, links = _as_bits(nodes_up), _as_bits(links_up)
        waiting = self.sources.tolist()
        neighbours = self._neighbours
        reached = [up if is_source else 0 for up, is_source in zip(nodes, waiting, strict=True)]
        order = self._outwards
        while any(waiting):  # out from the sources and back, which takes fewer visits than a queue
            for node in filter(waiting.__getitem__, order):
                waiting[node] = False
                here = reached[node]
                for other, link in neighbours[node]:
                    both = reached[other] | here & links[link] & nodes[other]
                    if both != reached[other]:
                        reached[other] = both
                        waiting[other] = True
            order = order[::-1]
        return _from_bits(reached, len(nodes_up))

    def islands(self, nodes_up: Mask, links_up: Mask) -> Iterator[tuple[slice, Ints]]:
        """Some realisations at a time: a label for each node, shared by those that are joined in one realisation."""
        size = len(self.sources)
        step = _BATCH_CELLS // (size + len(self.start)) + 1
        for first in range(0, len(nodes_up), step):
            batch = slice(first, first + step)
            up = nodes_up[batch]
            row, link = np.nonzero(links_up[batch] & up[:, self.start] & up[:, self.end])
            yield batch, pieces(up.size, row * size + self.start[link], row * size + self.end[link]).reshape(up.shape)


def _as_bits(mask: Mask) -> list[int]:
    packed = np.packbits(np.ascontiguousarray(mask.T), axis=1, bitorder="little")
    content = packed.tobytes()
    width = packed.shape[1]
    return [int.from_bytes(content[at : at + width], "little") for at in range(0, len(content), width)]


def _from_bits(numbers: list[int], count: int) -> Mask:
    width = -(-count // 8)
    packed = np.frombuffer(b"".join(number.to_bytes(width, "little") for number in numbers), np.uint8)
    return np.unpackbits(packed.reshape(-1, width), axis=1, count=count, bitorder="little").view(bool).T
