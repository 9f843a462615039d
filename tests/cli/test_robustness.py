import io

import pandas as pd
import pytest

import shelterwise as sw
from shelterwise.cli import main, progress
from shelterwise.cli.robustness import summary
from shelterwise.models.analysis.robustness import assess_robustness


def test_the_command_gives_the_models_table_and_shows_progress(capfd, monkeypatch):
    monkeypatch.setattr(progress, "QUIET_SECONDS", 0)
    options = "--samples 400 --top 3 --seed 7 --vary any --level parent --by shelter_seekers"
    assert main(["robustness", "demo-city", *options.split()]) == 0
    out, err = capfd.readouterr()
    table = pd.read_csv(io.StringIO(out), index_col="id")
    assert out.startswith("id,name,rank,rank_p05,rank_median,rank_p95,p_top,tier")
    model = sw.Assessment(sw.load_study("demo-city"), level="parent", by="shelter_seekers")
    assert table["p_top"].to_dict() == model.robustness(400, 3, 7, "any")["p_top"].to_dict()
    assert "standard error of those shares is at most 2.5 points" in err
    assert f"Drawing weights [{'#' * progress.WIDTH}] 100%" in err


def test_the_summary_gives_tiers_and_a_verdict():
    model = sw.Assessment(sw.load_study("demo-city"), "morning")
    text = summary(model, assess_robustness(model.result, 200))
    assert all(part in text for part in ("certainly", "Damage alone picks", "Not tested: 3 unassessed districts"))


@pytest.mark.parametrize("option", ["samples", "top", "spread"])
def test_a_bad_option_is_an_error(capsys, option):
    assert main(["robustness", "demo-city", f"--{option}=0"]) == 1
    assert f"Error: `{option}` cannot be 0" in capsys.readouterr().err
