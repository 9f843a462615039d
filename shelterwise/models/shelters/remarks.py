"""What must be said beside an allocation's headline, wherever it is shown."""

from shelterwise.messages import Message, counted
from shelterwise.models.shelters.allocation import Allocation, AllocationTotals

_BASES = {
    "counted": "shelters.basis_counted",
    "carried forward": "shelters.basis_carried",
    "estimated": "shelters.basis_estimated",
    "part counted, part carried forward": "shelters.basis_part_carried",
    "part counted, part estimated": "shelters.basis_part_estimated",
}


def basis(totals: AllocationTotals) -> Message | None:
    return Message(_BASES[totals.places_needed_basis]) if totals.places_needed_basis else None


def cautions(allocation: Allocation) -> list[Message]:
    """For a report's figure."""
    if allocation.figure == "high":
        return [Message("shelters.all_high")]
    doubted = allocation.totals.counts_in_doubt
    return [Message("shelters.may_understate", districts=counted(doubted, "count.district"))] if doubted else []


def crossings(totals: AllocationTotals) -> list[Message]:
    """Who is sent across a border, and how many of them only because their own sites are not counted."""
    if not totals.placed > 0:
        return []
    people = totals.crossing_district
    if not people:
        return [Message("shelters.none_cross")]
    if totals.crossing_parent > 0:
        said = [Message("shelters.cross_parent", people=people, further=totals.crossing_parent)]
    else:
        said = [
            Message("shelters.cross_within_parent" if totals.crossing_parent == 0 else "shelters.cross", people=people)
        ]
    if totals.crossing_uncounted:
        said.append(Message("shelters.cross_uncounted", people=totals.crossing_uncounted))
    return said


def assumptions(totals: AllocationTotals) -> list[Message]:
    if not totals.assumed_sites:
        return []
    sites = counted(totals.assumed_sites, "count.open_site")
    return [Message("shelters.assumed_places", places=totals.assumed_places, sites=sites)]


def occupants(totals: AllocationTotals) -> list[Message]:
    """What becomes of those who were counted at the sites."""
    people = {
        "shelters.staying": totals.staying,
        "shelters.staying_over": totals.over_capacity,
        "shelters.leaving": totals.leaving,
        "shelters.more_at_sites": totals.above_need,
    }
    return [Message(code, people=number) for code, number in people.items() if number > 0]
