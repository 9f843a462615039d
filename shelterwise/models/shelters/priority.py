"""How many of each district can be placed, when those ahead of it are served first."""

import numpy as np

from shelterwise.arrays import Floats, Mask

CRUMB = 1e-9  # of a person: what is left of a sum in floating point


def serve_in_turn(minutes: Floats, people: Floats, room: Floats) -> Floats:
    """Flows by (district, site) that place all they can of the first row, then of the second, and so on.

    A district that is served may be moved to make way for a later one, and never loses a place. This is the greedy rule
    on a polymatroid (Edmonds 1970), so the total is the largest possible too. Infinite minutes mean no way.
    """
    reach, room = np.isfinite(minutes), room.astype(float)
    flows = np.zeros(minutes.shape)
    hosts = np.zeros(minutes.shape[::-1], bool)
    spent = np.zeros(len(room), bool)  # full, and none of their guests can move
    for district, left in enumerate(people):
        free = np.flatnonzero(reach[district] & (room > CRUMB))
        free = free[np.argsort(minutes[district, free])]
        taken = np.clip(left - (np.cumsum(room[free]) - room[free]), 0, room[free])
        flows[district, free] = taken
        hosts[free, district] = taken > CRUMB
        room[free] -= taken
        left -= taken.sum()
        while left > CRUMB:
            chain = _chain(district, reach, hosts, room > CRUMB, spent)
            if not chain:
                break
            movers, sites = np.array(chain).T
            entered = (movers, sites)
            vacated = (movers[:-1], sites[1:])
            moved = min(left, room[sites[0]], flows[vacated].min(initial=np.inf))
            flows[entered] += moved
            flows[vacated] -= moved
            hosts.T[entered] = True
            hosts.T[vacated] = flows[vacated] > CRUMB
            room[sites[0]] -= moved
            left -= moved
    return flows


def _chain(start: int, reach: Mask, hosts: Mask, free: Mask, spent: Mask) -> list[tuple[int, int]]:
    """The fewest moves (district, site), from one into a free site back to one by `start`. If none, marks `spent`."""
    seen = spent.copy()
    met = np.arange(len(reach)) == start
    layers = [np.array([start])]
    entries: list[Mask] = []
    sites = reach[start] & ~seen
    while sites.any():
        if (sites & free).any():
            site = int(np.argmax(sites & free))
            chain = []
            while layers:
                layer = layers.pop()
                mover = int(layer[np.argmax(reach[layer, site])])
                chain.append((mover, site))
                if entries:
                    site = int(np.argmax(entries.pop() & hosts[:, mover]))
            return chain
        guests = hosts[sites].any(axis=0) & ~met
        seen, met = seen | sites, met | guests
        layers.append(np.flatnonzero(guests))
        entries.append(sites)
        sites = reach[layers[-1]].any(axis=0) & ~seen
    spent |= seen
    return []
