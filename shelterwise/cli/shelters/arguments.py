"""The arguments of `shelterwise allocate`."""

from argparse import ArgumentParser
from typing import TYPE_CHECKING

from shelterwise.cli.options import Command, add_ranking_options, add_table_output

if TYPE_CHECKING:
    from shelterwise.models.assessment import Assessment


def _add_allocate_arguments(command: ArgumentParser) -> None:
    add_ranking_options(command)
    command.add_argument(
        "--figure",
        choices=["central", "low", "high"],
        default="central",
        help="which figure of the places needed; default: central",
    )
    for verb, what in (("close", "shelters to leave out"), ("open", "candidates, or closed shelters, to use")):
        command.add_argument(f"--{verb}", action="extend", nargs="+", default=[], metavar="ID", help=what)
    command.add_argument(
        "--longest-trip", type=float, metavar="MINUTES", help="to a shelter; default: the study's, or no limit"
    )
    shown = command.add_mutually_exclusive_group()
    shown.add_argument("--table", choices=["flows", "districts", "sites"], help="which table; default: flows")
    shown.add_argument("--best-sites", type=int, metavar="N", help="list the best N of the candidate sites")
    command.add_argument(
        "--close-by",
        metavar="DATE",
        help="list the sites that can close by a date such as 2027-03-30; with --table flows, who must move",
    )
    add_table_output(command)


def _supplies_access(model: "Assessment") -> bool:
    from shelterwise.models.shelters.system import shelters_of  # here, as it imports NumPy

    shelters = shelters_of(model.study)
    return shelters is not None and shelters.supplies_access


ALLOCATE = Command(
    "allocate",
    "place people at the study's shelters, and find the sites to open or close",
    "shelters.command",
    _add_allocate_arguments,
    topics=("shelters", "roads"),
    feeds_ranking=_supplies_access,
)
