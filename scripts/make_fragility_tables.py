"""Write the CSV files of shelterwise/data/fragility from transcriptions of the tables that its SOURCE.md lists.

Each transcription is named for its report and table number, as in turnkey_3_15_masonry_pga.csv.
"""

import argparse
from pathlib import Path

import pandas as pd

OUT = Path(__file__).resolve().parents[1] / "shelterwise" / "data" / "fragility"
COLUMNS = ["set", "class", "description", "state", "measure", "unit", "median", "beta", "status", "note", "reference"]
ICELAND = {
    "rc_pre1980": "Concrete, before 1980",
    "rc_post1980": "Concrete, after 1980",
    "timber_pre1980": "Timber, before 1980",
    "timber_post1980": "Timber, after 1980",
    "pumice": "Pumice blocks",
}
MASONRY = {
    "A": "Adobe, and stone up to 1945",
    "B": "Later stone, and old brick",
    "C": "Brick with concrete floors, after 1970",
}
PORT = {
    "sheet-pile wharf": "sheet_pile_wharf",
    "4-storey RC building on pilotis": "rc_building",
    "electric substation": "substation",
}


class Tables:
    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def __call__(self, prefix: str) -> pd.DataFrame:
        (path,) = self.folder.glob(f"{prefix}_*.csv")
        return pd.read_csv(path, dtype=str, keep_default_na=False)


def tidy(table: pd.DataFrame, name: str, classes: pd.Series, measure: str, unit: str, **others: object) -> pd.DataFrame:
    def column(*prefixes: str) -> pd.Series:
        return table[next(title for title in table if title.startswith(prefixes))]

    found = table.assign(set=name, measure=measure, unit=unit, **{"class": classes})
    found = found.assign(median=column("median_", "alpha_"), beta=column("beta_"))
    found = found.assign(state=column("damage_", "limit_state", "state_"))
    return found.assign(**others).reindex(columns=COLUMNS, fill_value="")


def bridge_description(code: str) -> str:
    kind, body, *extra = code.split("_")
    words = [{"T": "Girder", "A": "Arch"}[kind], {"M": "single span", "P": "several spans"}[body[0]]]
    words += [{"M": "masonry", "C": "concrete"}[body[1]], "low supports"]
    words += [{"L1": "short spans", "L2": "long spans"}[body[4:]]]
    ends = {"R": "deck restrained", "SR": "depressed", "TS": "circular"}
    return ", ".join(words + [ends[end] for end in extra])


def bucharest(read: Tables) -> list[pd.DataFrame]:
    sd, pga = read("turnkey_3_01a"), read("turnkey_3_01b")
    names = pga["taxonomy"] + pga["variant"].map({"1": "", "2": "#2"})
    twice = pga.groupby("taxonomy")["variant"].transform("nunique") > 1
    about = twice.map({True: "The source prints two rows under this label, and does not say why", False: ""})
    return [
        tidy(sd, "bucharest-sd", sd["taxonomy"], "SD", "m"),
        tidy(pga, "bucharest-pga", names, "PGA", "m/s2", description=about),
    ]


def patras(read: Tables) -> list[pd.DataFrame]:
    masonry, rc = read("turnkey_3_15"), read("turnkey_3_16")
    names = masonry["vulnerability_class"] + masonry["floors"].map({"1-2": "_L", "3+": "_MH"})
    about = masonry["vulnerability_class"].map(MASONRY) + "; " + masonry["floors"] + " floors"
    rc_names = rc["typology"].str.replace("_", "") + rc["floors"].map({"any": "", "1-3": "_L", "4+": "_MH"})
    rc_names += rc["soft_storey"].map({"any": "", "no": "", "yes": "_SS"})
    rc_about = "Concrete, " + rc["period"] + rc["floors"].map(lambda n: "" if n == "any" else f"; {n} floors")
    rc_about += rc["soft_storey"].map({"any": "", "no": "", "yes": "; soft storey"})
    return [
        tidy(masonry, "patras-masonry", names, "PGA", "g", description=about, reference="Rosti et al. (2020)"),
        tidy(
            rc, "patras-rc", rc_names, "intensity", "degrees", description=rc_about, reference="Pomonis et al. (2014)"
        ),
    ]


def other_buildings(read: Tables) -> list[pd.DataFrame]:
    luchon, iceland = read("turnkey_3_04"), read("knowrisk_8")
    groningen = pd.concat([read("turnkey_3_24"), read("turnkey_3_25")], ignore_index=True)
    reached = iceland["state_exceeded"].map(lambda state: f"DS{int(state[2]) + 1}")
    about = {"description": iceland["typology"].map(ICELAND), "reference": "Bessason and Bjarnason (2016)"}
    return [
        tidy(luchon, "luchon", luchon["taxonomy"], "SAavg", "g"),
        tidy(groningen, "groningen", groningen["class"], "PGA", "g"),
        tidy(iceland, "iceland", iceland["typology"], "PGA", "g", state=reached, **about),
    ]


def infrastructure(read: Tables) -> list[pd.DataFrame]:
    bridges, luchon, tunnels = read("turnkey_3_07"), read("turnkey_3_06"), read("selva_1")
    pgv, pga = read("turnkey_3_19"), read("turnkey_3_20")
    about = bridges["taxonomy"].map(bridge_description)
    names = luchon["bridge_type"].str.replace(" ", "_") + "_" + luchon["fragility_id"]
    methods = tunnels["model"].map({"M1": "regression", "M2": "maximum likelihood"})
    bored = "Bored tunnel on soil " + tunnels["ec8_class"] + ", fitted by " + methods
    measured = pga["component"].str.capitalize().str.replace(" rc ", " concrete ")
    measured += pga["pga_at"].map({"rock": "; PGA on rock", "surface": "; PGA at the surface"})
    return [
        tidy(bridges, "bridges", bridges["taxonomy"], "PGA", "g", description=about),
        tidy(luchon, "luchon-bridges", names, "PGA", "g", description=luchon["geometry"].str.replace(" ;", ";")),
        tidy(pgv, "port", pgv["component"], "PGV", "m/s", description="PGV on rock"),
        tidy(pga, "port", pga["component"].map(PORT), "PGA", "g", description=measured),
        tidy(tunnels, "tunnels", tunnels["model"] + "_" + tunnels["ec8_class"], "PGA", "g", description=bored),
    ]


def curves(read: Tables) -> dict[str, pd.DataFrame]:
    """One unreadable state spoils its class, except in patras-rc, where hardly any class has that state."""
    rows = pd.concat([*bucharest(read), *patras(read), *other_buildings(read), *infrastructure(read)])
    unusable = rows[rows["status"] == "unusable"]
    spoilt = unusable[unusable["set"] != "patras-rc"].drop_duplicates(["set", "class"])
    kept = rows[rows["status"] != "unusable"].merge(spoilt[["set", "class"]], how="left", indicator=True)
    for _, row in unusable[unusable["set"] == "patras-rc"].iterrows():
        kept.loc[kept["class"] == row["class"], "note"] = f"its {row['state']} curve is left out: the {row['note']}"
    return {"curves": kept.loc[kept["_merge"] == "left_only", COLUMNS], "left-out": spoilt[["set", "class", "note"]]}


def groningen(read: Tables) -> dict[str, pd.DataFrame]:
    deaths = pd.concat([read("turnkey_3_30"), read("turnkey_3_31")])
    chimneys = pd.concat([read("turnkey_3_32"), read("turnkey_3_33")]).assign(location="chimney")
    chimneys = chimneys[(chimneys["has_chimney_term"] == "yes") & chimneys["class"].isin(deaths["class"])]
    names = {"median_pga_g": "median", "beta_ln": "beta", "max_death_probability": "highest"}
    rates = pd.concat([deaths, chimneys]).rename(columns=names)
    weights = read("turnkey_3_26").set_axis(["class", "member", "weight"], axis=1)
    labels = read("turnkey_3_27").rename(columns={"sera_taxonomy": "label"})
    return {
        "groningen-deaths": rates[["class", "location", "median", "beta", "highest", "status", "note"]],
        "groningen-weights": weights,
        "groningen-labels": labels[["occupancy", "label", "class"]],
    }


def coefficients(read: Tables) -> dict[str, pd.DataFrame]:
    def wide(table: pd.DataFrame, index: list[str], columns: str, values: str) -> pd.DataFrame:
        return table.pivot_table(values, index, columns, "first", sort=False).reset_index()

    index = read("turnkey_3_11").query("status != 'unusable'").rename(columns={"typology": "type"})
    index["term"] = index["term"].replace(
        {
            **dict.fromkeys(("floors_1_2", "floors_1_3"), "low"),
            **dict.fromkeys(("floors_3_5", "floors_4_7"), "medium"),
            **dict.fromkeys(("floors_6_plus", "floors_8_plus"), "high"),
            **{"base_index": "base", "vertical_irregularity": "irregular", "adjacent_building": "adjacent"},
        }
    )
    materials = {"material": {"URM": "masonry", "RC": "concrete"}}
    cost = read("turnkey_3_17").replace(materials)
    cost["share"] = cost["repair_cost_percent_of_replacement"].astype(float) / 100
    loss = read("turnkey_3_10").rename(columns={"typology": "class"})
    return {
        "patras-index": wide(index, ["type", "description"], "term", "value_index"),
        "patras-soil": wide(
            read("turnkey_3_13").replace(materials), ["material", "height"], "ec8_class", "delta_v_index"
        ),
        "repair-cost": wide(cost, ["material"], "damage_grade_ems98", "share"),
        "iceland-loss": wide(loss, ["class"], "parameter", "mean"),
        "census-score": wide(read("knowrisk_3"), ["structure_type"], "parameter", "value_points"),
    }


def tables(folder: Path) -> dict[str, str]:
    read = Tables(folder)
    frames = curves(read) | groningen(read) | coefficients(read)
    return {f"{name}.csv": frame.to_csv(index=False, lineterminator="\n") for name, frame in frames.items()}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="holds the transcriptions")
    for file, content in tables(parser.parse_args().folder).items():
        (OUT / file).write_text(content, encoding="utf-8")
