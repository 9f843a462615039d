"""Every command's arguments."""

from argparse import ArgumentParser, ArgumentTypeError
from pathlib import Path

import shelterwise

STUDY = "a study file, its folder, or an example's name (abruzzo, demo-city)"


def parser() -> ArgumentParser:
    top = ArgumentParser(prog="shelterwise", description=shelterwise.__doc__, allow_abbrev=False)
    top.add_argument("--version", action="version", version=f"shelterwise {shelterwise.__version__}")
    commands = top.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, summary: str) -> ArgumentParser:
        return commands.add_parser(
            name, help=summary, description=f"{summary[0].upper()}{summary[1:]}.", allow_abbrev=False
        )

    serve = command("serve", "open the dashboard")
    serve.add_argument("studies", metavar="STUDY", nargs="*", default=["abruzzo"], help=f"{STUDY}; default: abruzzo")
    serve.add_argument(
        "--risk", type=Path, action="append", default=[], metavar="FILE", help="a store of long-term runs; repeatable"
    )
    _add_server_options(serve, "5006, or any free one if that is taken")
    _add_deployment_options(serve)

    init = command("init", "propose a study file for your own files")
    init.add_argument(
        "files", metavar="FILE", type=Path, nargs="*", help="tables, boundaries and loss software's output"
    )
    init.add_argument("--template", action="store_true", help="write a workbook to fill in, and nothing else")
    init.add_argument("--crs", metavar="CODE", help="the coordinate system of maps that name none, as in EPSG:32633")
    init.add_argument("--out", type=Path, metavar="FILE", help="to write; default: study.toml, or template.xlsx")
    init.add_argument("--force", action="store_true", help="replace that file if it exists")

    check = command("check", "show what was read, how it joined, and every problem")
    check.add_argument("study", metavar="STUDY", help=STUDY)

    rank = command("rank", "rank the districts")
    _add_ranking_options(rank)
    modelled = rank.add_mutually_exclusive_group()
    modelled.add_argument("--intervals", action="store_true", help="add the 5%% and 95%% points of modelled damage")
    modelled.add_argument("--inspections", action="store_true", help="list where to inspect first, to settle the top K")
    rank.add_argument("--top", type=int, metavar="K", help="for --inspections; default: 10")
    _add_table_output(rank)

    robustness = command("robustness", "say how far the ranking holds under other weights")
    _add_ranking_options(robustness)
    robustness.add_argument("--samples", type=int, metavar="N", help="sets of weights to draw; default: 10000")
    _add_top(robustness)
    robustness.add_argument("--seed", type=int, metavar="N", help="of the random draws; default: 0")
    robustness.add_argument("--vary", choices=["near", "any"], help="near the present weights (default), or any at all")
    robustness.add_argument("--spread", type=float, metavar="S", help="how far `near` moves a 50%% share; default: 0.1")
    _add_table_output(robustness)

    validate = command("validate", "check the prediction against people counted in shelters")
    _add_ranking_options(validate)
    _add_table_output(validate)

    allocate = command("allocate", "place the shelter seekers at the study's shelters")
    _add_ranking_options(allocate)
    allocate.add_argument(
        "--figure",
        choices=["central", "low", "high"],
        default="central",
        help="which number of shelter seekers; default: central",
    )
    for verb, what in (("close", "shelters to leave out"), ("open", "candidates, or closed shelters, to use")):
        allocate.add_argument(f"--{verb}", action="extend", nargs="+", default=[], metavar="ID", help=what)
    allocate.add_argument(
        "--longest-trip", type=float, metavar="MINUTES", help="to a shelter; default: the study's, or no limit"
    )
    shown = allocate.add_mutually_exclusive_group()
    shown.add_argument("--table", choices=["flows", "districts", "sites"], help="which table; default: flows")
    shown.add_argument("--best-sites", type=int, metavar="N", help="list the best N of the candidate sites")
    _add_table_output(allocate)

    care = command("care", "send the injured to the study's hospitals, and say who is left without care")
    _add_ranking_options(care)
    care.add_argument("--close", action="extend", nargs="+", default=[], metavar="ID", help="hospitals that are out")
    care.add_argument("--open", action="extend", nargs="+", default=[], metavar="ID", help="hospitals known to work")
    care.add_argument("--table", choices=["districts", "hospitals"], help="which table; default: districts")
    _add_table_output(care)

    networks = command("networks", "show how power, water and gas fare, and which components matter most")
    _add_ranking_options(networks)
    shown = networks.add_mutually_exclusive_group()
    tables = ["indicators", "realisations", "components", "districts", "critical", "dependencies"]
    shown.add_argument("--table", choices=tables, help="which table; default: indicators, or on a terminal an overview")
    for verb, state in (("fail", "has failed"), ("harden", "cannot fail")):
        shown.add_argument(f"--{verb}", metavar="[NETWORK:]ID", help=f"list who is affected if this component {state}")
    networks.add_argument("--top", type=int, default=10, metavar="K", help="components to try per network; default: 10")
    _add_table_output(networks)

    _add_risk_options(command("risk", "sample the earthquakes to come, for shelter demand by return period"))
    _add_design_options(command("design", "find the design motion that gives new buildings a target risk of collapse"))

    report = command("report", "write a brief that prints on A4")
    _add_ranking_options(report)
    report.add_argument("--out", type=Path, metavar="FILE.html", required=True)
    report.add_argument(
        "--audience",
        choices=["manager", "public"],
        default="manager",
        help="public gives low, medium and high in plain words",
    )
    _add_top(report)

    fragility = command("fragility", "list or plot fragility curves")
    fragility.add_argument(
        "set", metavar="SET", nargs="?", help="a built-in set, or your own file; default: list the sets"
    )
    fragility.add_argument("classes", metavar="CLASS", nargs="*", help="* stands for any text; default: all")
    fragility.add_argument("--measure", metavar="M", help="the shaking that a file's curves follow, if it does not say")
    fragility.add_argument("--unit", metavar="U", help="the unit of that shaking, as in g or m/s2")
    fragility.add_argument("--out", type=Path, metavar="FILE", help="plot to .html or .svg, or write .csv or .xlsx")

    workshop = command("workshop", "let a room set the weights on their phones")
    _add_ranking_options(workshop)
    workshop.add_argument("--store", type=Path, metavar="FILE", required=True, help="keeps every answer; made if new")
    _add_server_options(workshop, "the store's last, or else 5007")
    workshop.add_argument("--words", type=Path, metavar="FILE", help="a translation of the phone page's fixed words")
    workshop.add_argument(
        "--export", type=Path, metavar="FOLDER", help="write the weights, answers and report, and stop"
    )
    workshop.set_defaults(out=None)
    return top


def _port(text: str) -> int:
    if not text.isdecimal() or int(text) > 65535:
        raise ArgumentTypeError(f"'{text}' is not a port. Give a number up to 65535, or 0 for any free one.")
    return int(text)


def _add_server_options(command: ArgumentParser, usual_port: str) -> None:
    command.add_argument("--port", type=_port, metavar="N", help=f"to listen on; default: {usual_port}")
    command.add_argument(
        "--host",
        default="127.0.0.1",
        metavar="ADDRESS",
        help="to listen on; 0.0.0.0 lets others in; default: this machine alone",
    )
    command.add_argument("--no-browser", action="store_true", help="do not open a browser")


def _add_deployment_options(command: ArgumentParser) -> None:
    group = command.add_argument_group("serving to others")
    group.add_argument("--url", help="the address that viewers type, as in https://example.org/shelter/")
    group.add_argument(
        "--processes", type=int, default=1, metavar="N", help="to serve with, up to one a core; default: 1"
    )
    group.add_argument("--uploads", type=Path, metavar="FOLDER", help="let viewers make new studies, kept in FOLDER")
    access = group.add_mutually_exclusive_group()
    access.add_argument(
        "--passwords",
        type=Path,
        metavar="FILE",
        help="sign in with the one password in FILE, or its JSON of names and passwords; or set SHELTERWISE_PASSWORD",
    )
    access.add_argument("--oauth", type=Path, metavar="FILE", help="sign in through the provider that FILE describes")
    access.add_argument("--public", action="store_true", help="let in everyone who can reach the server")
    group.add_argument(
        "--cookie-secret-file",
        type=Path,
        metavar="FILE",
        help="keeps viewers signed in across restarts; or set SHELTERWISE_COOKIE_SECRET",
    )
    group.add_argument(
        "--sign-in-hours", type=float, default=24, metavar="H", help="how long a sign-in lasts; default: 24"
    )


def _add_risk_options(command: ArgumentParser) -> None:
    _add_ranking_options(command, with_scenario=False)
    command.add_argument(
        "--events", type=int, metavar="N", help="earthquakes to sample; default: 10000, or the stored run's"
    )
    command.add_argument("--seed", type=int, default=0, metavar="N", help="of the random draws; default: 0")
    command.add_argument(
        "--sampling",
        choices=["plain", "importance"],
        default="plain",
        help="importance draws more large earthquakes; default: plain",
    )
    command.add_argument("--store", type=Path, metavar="FILE", help="saves events as they come; resumes; made if new")
    tables = ["periods", "bands", "curves", "annual", "districts", "events", "convergence"]
    command.add_argument("--table", choices=tables, help="which table; default: periods, or on a terminal an overview")
    _add_table_output(command)
    cluster = command.add_argument_group("on Dask", "By default the events run in this process.")
    cluster.add_argument("--workers", type=int, metavar="N", help="start so many workers on this machine")
    cluster.add_argument("--scheduler", metavar="ADDRESS", help="join a cluster, as in tcp://host:8786")
    worth = command.add_argument_group("what is it worth?", "Each adds a second run on the same draws, and compares.")
    for flag, what, meaning in (
        ("retrofit", "CLASS=CLASS", "buildings of the first class become the second"),
        ("harden", "[SYSTEM:]ID", "a component, bridge or hospital that cannot fail"),
        ("switch-off", "DEPENDENCY", "one system's need of another, as in water_on_power"),
    ):
        worth.add_argument(f"--{flag}", action="append", default=[], metavar=what, help=meaning)


def _add_design_options(command: ArgumentParser) -> None:
    command.add_argument("study", metavar="STUDY", help=STUDY)
    source = command.add_mutually_exclusive_group()
    source.add_argument("--curves", type=Path, metavar="FILE", help="hazard curves; default: the study's [design] file")
    source.add_argument("--risk", type=Path, metavar="FILE", help="take the curves of a run of `shelterwise risk`")
    _add_table_output(command)
    group = command.add_argument_group("parameters", "Each defaults to the study's, and then to that of the practice.")
    group.add_argument("--practice", choices=["europe", "us"], help="whose parameters; default: europe")
    group.add_argument("--beta", type=float, metavar="B", help="the collapse curve's dispersion")
    group.add_argument("--collapse-at-design", type=float, metavar="X", help="its probability at the design motion")
    group.add_argument("--target", type=float, metavar="P", help="the annual collapse probability to meet")
    group.add_argument("--return-period", type=float, metavar="YEARS", help="of the code's design motion")
    group = command.add_argument_group("what a file of curves does not say")
    group.add_argument("--measure", metavar="M", help="as in PGA or SA(1.0)")
    group.add_argument("--unit", metavar="U", help="of the shaking; default: g")
    group.add_argument("--investigation-time", type=float, metavar="YEARS", help="that its probabilities are for")
    group.add_argument("--values", choices=["rate", "probability", "motion"], help="what stands under its numbers")
    group.add_argument("--within", type=float, metavar="KM", help="how far a district's site may lie; default: 20")


def _add_ranking_options(command: ArgumentParser, with_scenario: bool = True) -> None:
    command.add_argument("study", metavar="STUDY", help=STUDY)
    command.set_defaults(scenario=None)
    if with_scenario:
        command.add_argument("--scenario", metavar="S", help="which scenario; default: the study's first")
    command.add_argument("--weights", type=Path, metavar="FILE", help="a table with the columns criterion and weight")
    command.add_argument(
        "--weather",
        choices=["good", "bad"],
        help="bad lets smaller outages empty homes; default: the scenario's, or good",
    )
    command.add_argument("--rule", choices=["product", "sum"], help="how shelter need is formed; default: product")
    command.add_argument("--by", metavar="COLUMN", help="the column to rank by; default: shelter_needs_index")
    command.add_argument("--level", choices=["district", "parent"], help="rank districts (default) or their parents")
    command.add_argument(
        "--set", action="append", default=[], metavar="NAME=VALUE", help="change a setting, as in shelter_rate=0.4"
    )


def _add_top(command: ArgumentParser) -> None:
    command.add_argument("--top", type=int, default=10, metavar="K", help="how many can be helped first; default: 10")


def _add_table_output(command: ArgumentParser) -> None:
    command.add_argument("--out", type=Path, metavar="FILE", help="write .csv, .xlsx, .geojson or .gpkg")
