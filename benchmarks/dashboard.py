"""Slider to repaint, in Chromium on loopback.

    python benchmarks/dashboard.py [STUDY]

STUDY is the real one of about 1,000 districts (default: Istanbul in ../shared/data, or else a made-up one). It is set
against redrawing the GeoViews element, and against 10,000 made-up districts with as many indicators.
"""

import multiprocessing
import re
import shutil
import socket
import statistics
import sys
import time
import urllib.request
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import shapely
from playwright.sync_api import sync_playwright
from timing import made_up_study
from websocket import create_connection

import shelterwise as sw

ISTANBUL = Path(__file__).resolve().parents[2] / "shared" / "data" / "istanbul"

# The clock runs from the key press to the frame after the table has changed and most polygons have been filled.
CLOCK = """
window.fills = 0;
const fill = CanvasRenderingContext2D.prototype.fill;
CanvasRenderingContext2D.prototype.fill = function (...given) { window.fills++; return fill.apply(this, given); };
window.timeRepaint = (table, polygons) => {
  const before = table?.innerHTML;
  window.repainted = new Promise((done) => addEventListener("keydown", () => {
    const start = performance.now();
    window.fills = 0;
    const look = () => window.fills > polygons / 2 && (!table || table.innerHTML !== before)
      ? requestAnimationFrame(() => done(performance.now() - start)) : setTimeout(look, 1);
    look();
  }, { once: true, capture: true }));
};
"""


def load(study):
    if not isinstance(study, int):
        return sw.load_study(study)
    spec, tables = made_up_study(study)
    for tree in spec["criteria"].values():  # twelve indicators, to Istanbul's eleven
        del tree["c"], tree["a"]["z"], tree["b"]["z"]
    random, box = np.random.default_rng(0), shapely.box(0, 0, 1, 0.6)
    points = shapely.multipoints(random.random((study, 2)) * (1, 0.6))
    cells = shapely.intersection(shapely.get_parts(shapely.voronoi_polygons(points)), box)
    # About 40 vertices each, on edges that wander as real ones do.
    cells = shapely.segmentize(cells, shapely.length(cells) / 37)
    size = 1 / np.sqrt(study)
    tables["districts.csv"]["shape"] = shapely.transform(
        cells, lambda xy: xy + size / 40 * np.sin(xy[:, ::-1] * 25 / size)
    )
    spec["districts"]["crs"] = "EPSG:4326"
    return sw.build_study(spec, tables)


def serve_ours(study, port):
    from shelterwise.app.serving.server import serve

    serve(load(study), port=port, browser=False)


def serve_redrawing(study, port):
    """The usual way: a new element on each change. It has no table to update, which is in its favour."""
    import geopandas
    import geoviews as gv
    import panel as pn

    gv.extension("bokeh")
    study = load(study)
    shapes = geopandas.GeoDataFrame(geometry=study.boundaries.shapes, index=study.name_index.ids, crs=4326)

    def page():
        model, slider = sw.Assessment(study), pn.widgets.FloatSlider(start=0, end=5, value=1, step=0.1)

        def polygons(weight):
            model.weights = {"displacement": weight}
            need = shapes.assign(need=model.table["shelter_needs_index"]).reset_index(drop=True)
            return gv.Polygons(need, vdims="need").opts(
                width=480, height=440, tools=["hover"], backend_opts={"plot.output_backend": "canvas"}
            )

        return pn.Column(slider, pn.bind(polygons, slider))

    pn.serve(page, port=port, address="127.0.0.1", websocket_origin=f"127.0.0.1:{port}", show=False, verbose=False)


@contextmanager
def server(target, study):
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    process = multiprocessing.get_context("spawn").Process(target=target, args=(study, port), daemon=True)
    process.start()
    try:
        for _ in range(1200):
            with socket.socket() as probe:
                if probe.connect_ex(("127.0.0.1", port)) == 0:
                    break
            time.sleep(0.1)
        yield f"http://127.0.0.1:{port}/"
    finally:
        process.kill()


def open_page(browser, address, polygons, frames):
    page = browser.new_page(viewport={"width": 1366, "height": 768})
    page.set_default_timeout(120_000)
    page.add_init_script(CLOCK)
    page.on("websocket", lambda socket: socket.on("framereceived", frames.append))
    page.goto(address)
    page.wait_for_function(f"window.fills > {polygons / 2}")
    page.wait_for_timeout(1500)
    return page


def repaint(browser, address, polygons, presses):
    """The median milliseconds, and the most bytes, of an update."""
    frames, times, sizes = [], [], []
    page = open_page(browser, address, polygons, frames)
    table = page.locator(".ranking tbody").element_handle() if page.locator(".ranking").count() else None
    page.get_by_role("slider").first.focus()
    for press in range(presses):
        frames.clear()
        page.evaluate("([table, polygons]) => timeRepaint(table, polygons)", [table, polygons])
        page.keyboard.press("PageDown" if press % 2 else "PageUp")
        times.append(page.evaluate("window.repainted"))
        page.wait_for_timeout(500)
        sizes.append(sum(len(frame.encode() if isinstance(frame, str) else frame) for frame in frames))
    page.close()
    return statistics.median(times), max(sizes)


def hold_up(addresses, joins=15):
    """The longest that a small request waits while a viewer joins, in milliseconds: each server's median, in turns."""

    def join(address):
        token = re.search(r'"token":"(.*?)"', urllib.request.urlopen(address, timeout=60).read().decode())[1]
        link = create_connection(address.replace("http", "ws") + "ws", subprotocols=["bokeh", token], timeout=60)
        for part in ('{"msgid": "1", "msgtype": "PULL-DOC-REQ"}', "{}", "{}"):
            link.send(part)
        for _ in range(6):  # the acknowledgement and the document, in three frames each
            link.recv_frame()
        link.close()

    longest, pool = [], ThreadPoolExecutor(1)
    for address in addresses * joins:
        viewer = pool.submit(join, address)
        waits = []
        while not viewer.done():
            start = time.perf_counter()
            urllib.request.urlopen(address + "favicon.ico", timeout=60).read()
            waits.append(time.perf_counter() - start)
            time.sleep(0.005)
        viewer.result()
        longest.append(1000 * max(waits))
    return [statistics.median(longest[at :: len(addresses)]) for at in range(len(addresses))]


def main():
    study = sys.argv[1] if sys.argv[1:] else ISTANBUL if ISTANBUL.is_dir() else 959
    size = len(load(study).name_index)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        with server(serve_redrawing, study) as address:
            redrawn, redrawn_bytes = repaint(browser, address, size, 5)
        with server(serve_ours, study) as address, server(serve_ours, 10_000) as large_address:
            ours, sent = repaint(browser, address, size, 15)
            large, large_sent = repaint(browser, large_address, 10_000, 15)
            held, large_held = hold_up([address, large_address])
    print(f"Redrawing {size} districts: {redrawn:.0f} ms, {redrawn_bytes / 1000:.0f} kB")
    print(f"Ours: {ours:.0f} ms, {sent / 1000:.1f} kB; {redrawn / ours:.1f} times as fast (target 8, under 30 kB)")
    print(f"10,000 districts: {large:.0f} ms, {large_sent / 1000:.1f} kB; {large / ours:.2f} times as long (target 3)")
    print(
        f"A new viewer holds up others for {held:.0f} ms, and {large_held:.0f} ms at 10,000 (target: no longer, to 10%)"
    )
    return 0 if redrawn >= 8 * ours and sent < 30_000 and large < 3 * ours and large_held <= 1.1 * held else 1


if __name__ == "__main__":
    sys.exit(main())
