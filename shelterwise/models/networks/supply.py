"""A network after the earthquake: what has failed, what has no power, and who is still supplied."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from shelterwise.arrays import Floats, Ints, Mask
from shelterwise.models.lifelines.changes import Changes
from shelterwise.models.networks.network import Damage, Network


@dataclass(frozen=True, eq=False)
class Supply:
    """One network's state after the earthquake.

    Masks run over (realisation, node, link or component). What is unknown counts as working, except in `certain`.
    `blackout` is the chance that each component that needs power has none from the grid, and NaN if that is unknown. A
    `hardened` component works whatever befalls it or its bus.
    """

    network: Network
    damage: Damage
    closed: Mask
    hardened: Mask
    blackout: Floats
    is_shaken: bool

    @classmethod
    def of(cls, network: Network, damage: Damage, changes: Changes, blackout: Floats, is_shaken: bool) -> "Supply":
        closed, hardened = (
            changes.mask(network.utility, state, network.name_index.ids) for state in ("closed", "open")
        )
        depends = changes.keeps(f"{network.utility}_on_power")
        return cls(network, damage, closed, hardened, blackout if depends else np.zeros(blackout.shape), is_shaken)

    def _without_backup(self, lacking: Mask) -> Mask:
        found = np.zeros(self.damage.equipment.shape, bool)
        powered = self.network.powered.component
        found[:, powered] = lacking & ~(self.damage.backed | self.hardened[powered])
        return found

    @cached_property
    def unpowered(self) -> Mask:
        return self._without_backup(self.damage.draws < self.blackout)

    @cached_property
    def perhaps_unpowered(self) -> Mask:
        return self._without_backup(np.isnan(self.blackout)) & ~self.closed

    @cached_property
    def damaged(self) -> Mask:
        """Itself, or by report."""
        return (self.damage.equipment | self.network.any_link(self.damage.cut)) & ~self.hardened | self.closed

    @cached_property
    def gaps(self) -> Mapping[str, Mask]:
        """The components whose state is unknown, by what is lacking."""
        settled = self.closed | self.hardened | self.network.shut
        return {what: where & ~settled for what, where in self.damage.gaps.items()}

    @cached_property
    def unknown(self) -> Mask:
        return np.any(list(self.gaps.values()), axis=0)

    def _up(self, also_down: Mask) -> tuple[Mask, Mask]:
        network = self.network
        damage = self.damage
        down = (damage.equipment | network.shut) & ~self.hardened | self.closed | also_down
        cut = damage.cut & ~self.hardened[network.link_of]
        return ~down[:, : network.nodes], ~(down.take(network.link_of, axis=1) | cut)

    @cached_property
    def up(self) -> tuple[Mask, Mask]:
        """The nodes and the links that work."""
        return self._up(self.unpowered)

    @cached_property
    def supplied(self) -> Mask:
        return self.network.graph.supplied(*self.up)

    @cached_property
    def doubts(self) -> bool:
        """Whether anything that it rests on is unknown."""
        return bool(self.unknown.any() or self.perhaps_unpowered.any())

    @cached_property
    def certain(self) -> Mask:
        """The nodes that are supplied even if everything unknown has failed."""
        if not self.doubts:
            return self.supplied
        return self.network.graph.supplied(*self._up(self.unpowered | self.perhaps_unpowered | self.unknown))

    @cached_property
    def models_outage(self) -> bool:
        """Whether it says anything of outages: its damage is modelled, or something in it is known to be out."""
        is_modelled = self.is_shaken and bool(self.network.measures)
        return bool(is_modelled or self.closed.any() or self.unpowered.any())

    @property
    def has_known_loss(self) -> bool:
        """False if it models no outage, or if it is in doubt and has lost no demand node for certain."""
        is_blind = self.in_doubt.any() and self.supplied[:, self.network.consumers].all()
        return self.models_outage and not is_blind

    @cached_property
    def least_outage(self) -> Floats:
        """By (realisation, district): the share without it, from the failures that are known."""
        return np.minimum(~self.supplied @ self.network.serves, 1)

    @cached_property
    def in_doubt(self) -> Mask:
        """The districts whose outage may be larger."""
        return (self.supplied & ~self.certain).any(axis=0) @ self.network.serves > 0

    @cached_property
    def outage(self) -> Floats:
        """NaN where a district is not served, or is in doubt and has no known outage in any realisation."""
        unknown = ~self.network.covered | (self.in_doubt & ~self.least_outage.any(axis=0))
        return np.where(unknown, np.nan, self.least_outage)

    def lacking_at(self, nodes: Ints) -> Floats:
        """1 where a node is unsupplied, 0 where it is supplied, and NaN if that is unknown or the node is −1."""
        lacking = np.where(self.certain[:, nodes], 0, np.where(self.supplied[:, nodes], np.nan, 1))
        return np.where((nodes >= 0) & self.models_outage, lacking, np.nan)
