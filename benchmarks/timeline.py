"""A change of date against a weight slider, from key press to repaint, in Chromium on loopback.

    python benchmarks/timeline.py [DISTRICTS REPORTS]

The study is made up: 1,000 districts by 200 daily reports, of which some districts are never counted. Each date is
shown for the first time, and they are the last of the series, which have the most reports before them.
"""

import datetime
import shutil
import statistics
import sys
import time

import numpy as np
from dashboard import load, open_page, server
from playwright.sync_api import sync_playwright

from shelterwise.models.response import decay
from shelterwise.models.response.series import Report, Series
from shelterwise.models.scenario import Scenario

START = datetime.date(2027, 3, 2)
PRESSES = 15
TARGET = 1.5
REPAINTED = "Promise.race([repainted, new Promise((_, fail) => setTimeout(fail, 30000, 'Nothing was repainted'))])"


def with_reports(districts, reports):
    study = load(districts)
    random = np.random.default_rng(0)
    days = np.arange(1, reports + 1)[:, None]
    hit = random.beta(1.2, 5, districts)
    noise = random.lognormal(0, 0.05, (reports, districts))
    counts = np.round(study.population * hit * 0.3 * decay.still_sheltered(days) * noise)
    counts[(random.random(counts.shape) < 0.1) | (random.random(districts) < 0.05)] = np.nan
    outage = {"water": hit * 0.97**days, "power": hit * 0.8**days}
    dates = tuple(START + datetime.timedelta(days=day) for day in range(1, reports + 1))
    series = Series(START, False, tuple(map(str, dates)), dates, counts, outage)
    scenarios = {}
    for at, name in reversed(list(enumerate(series.names))):
        found = hit * (at + 1) / (at + 10) * random.uniform(0.7, 1, districts)  # so that each date changes the map
        scenarios[name] = Scenario(
            name,
            name,
            "syner-g",
            np.column_stack([1 - found, 0.8 * found, 0.2 * found]),
            {utility: shares[at] for utility, shares in outage.items()},
            deaths=np.round(study.population * found / 1000),
            observed=counts[at],
            as_of=name,
            report=Report(series, at),
        )
    return study.replace(scenarios=scenarios)


def serve_reports(sizes, port):
    from shelterwise.app.serving.server import serve

    serve(with_reports(*sizes), port=port, browser=False)


def press(page, slider, key, table, polygons, frames):
    """The milliseconds and the bytes of one update."""
    slider.focus()
    frames.clear()
    page.evaluate("([table, polygons]) => timeRepaint(table, polygons)", [table.element_handle(), polygons])
    page.keyboard.press(key)
    taken = page.evaluate(REPAINTED)
    page.wait_for_timeout(500)
    return taken, sum(len(frame.encode() if isinstance(frame, str) else frame) for frame in frames)


def medians(updates):
    return [statistics.median(column) for column in zip(*updates, strict=True)]


def main():
    districts, reports = map(int, sys.argv[1:] or (1000, 200))
    frames, by_weight, by_date = [], [], []
    with sync_playwright() as playwright, server(serve_reports, (districts, reports)) as address:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = open_page(browser, address + "?v=1", districts, frames)  # per resident, which a weight is sure to move
        date = page.get_by_role("slider", name="Date of the report")
        weight = page.locator(".weights").get_by_role("slider").first
        ranking = page.locator(".ranking tbody")
        for turn in range(PRESSES):  # in turns, so that a busy spell slows both
            by_weight.append(press(page, weight, "PageDown" if turn % 2 else "PageUp", ranking, districts, frames))
            by_date.append(press(page, date, "ArrowLeft", ranking, districts, frames))
        start = time.perf_counter()
        page.get_by_role("button", name="Timeline").click()
        page.locator(".plot").wait_for()
        counted = time.perf_counter() - start
        page.get_by_text("Working out the estimates").wait_for(state="hidden")
        estimated = time.perf_counter() - start
        page.wait_for_timeout(1500)
        table = page.locator(".since tbody")
        on_timeline = [press(page, date, "ArrowLeft", table, districts, frames) for _ in range(PRESSES)]
    usual, sent = medians(by_weight)
    print(f"{districts:,} districts by {reports} reports. A weight: {usual:.0f} ms, {sent / 1000:.1f} kB")
    ratios = []
    for where, updates in (("the first screen", by_date), ("the Timeline", on_timeline)):
        taken, sent = medians(updates)
        ratios.append(taken / usual)
        print(
            f"A date, on {where}: {taken:.0f} ms, {sent / 1000:.1f} kB; {ratios[-1]:.2f} times that (target {TARGET})"
        )
    print(f"The Timeline opens in {counted:.1f} s, and has every report's estimates after {estimated:.1f} s")
    return 0 if max(ratios) <= TARGET else 1


if __name__ == "__main__":
    sys.exit(main())
