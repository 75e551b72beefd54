"""Draw the figure of each method's page from the simulated demo's site report.

    python docs/draw_figures.py [DEMO_FOLDER]

Without a folder, the demo is computed in a temporary one, which takes about a minute.
It needs Playwright and the system's Chromium.
"""

import io
import shutil
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

from PIL import Image
from playwright.sync_api import Page, sync_playwright

IMAGES = Path(__file__).parent / "images" / "methods"
WIDTH_PX = 860


@dataclass(frozen=True)
class Plot:
    """A plot of the report: its section, its place there from 0, and changes to its x or y axis."""

    section: str
    place: int
    height_px: int
    x_range: tuple[str, str] | tuple[float, float] | None = None
    y_ticks: str | None = None


# On a logarithmic axis, a range is in powers of ten, and "D2" puts ticks at 1, 2 and 5.
FIGURES = {
    "balance": [Plot("demo/balance", 0, 580)],
    "conduit": [Plot("demo/conduit", 0, 440, (-9, 6))],
    "exchange-routed": [Plot("demo/upper/exchange", 0, 480)],
    "exchange": [Plot("demo/upper/exchange", 1, 660)],
    "exchange-travel": [Plot("demo/lower/exchange", 4, 380)],
    "floods": [Plot("demo/spring/floods", 1, 360)],
    "forecast": [Plot("demo/forecast", 0, 460), Plot("demo/forecast", 1, 300)],
    "recession": [
        Plot("demo/spring/recession", 0, 440, y_ticks="D2"),
        Plot("demo/spring/recession", 1, 280, ("2025-06-27", "2025-12-27")),
    ],
    "reconstruction": [Plot("demo/spring/reconstruction", 0, 400, ("2003-10-01", "2005-02-01"))],
    "residence": [
        Plot("demo/residence", 1, 460, ("2025-01-01", "2025-07-04")),
        Plot("demo/residence", 2, 300),
    ],
    "signature": [
        Plot("demo/spring/signature", 0, 340, (-2, 0.6)),
        Plot("demo/spring/signature", 1, 300),
    ],
    "simulation": [
        Plot("demo/simulation", 0, 400, ("2016-01-01", "2018-12-31")),
        Plot("demo/simulation", 1, 480, ("2025-03-01", "2025-12-28")),
    ],
    "statistics": [Plot("demo/spring/statistics", 0, 340), Plot("demo/spring/statistics", 2, 360)],
    "tds": [Plot("demo/spring/tds", 0, 420, ("2025-02-01", "2025-06-30"))],
    "tracer": [Plot("demo/tracer", 0, 520, (0, 4))],
}

# The report keeps each plot's Plotly JSON in the element that follows the plot.
REDRAW = """async ([plots, width]) => {
    document.querySelector("#figure")?.remove();
    const frame = document.createElement("div");
    frame.id = "figure";
    frame.style.width = `${width}px`;
    document.body.prepend(frame);
    for (const {section, place, height_px, x_range, y_ticks} of plots) {
        const below = document.querySelectorAll(`[id="${section}"] ~ .kw-plot`);
        const {data, layout} = JSON.parse(below[place].nextElementSibling.textContent);
        Object.assign(layout, {width, height: height_px});
        const plot = frame.appendChild(document.createElement("div"));
        await Plotly.newPlot(plot, data, layout, {staticPlot: true});
        // Stacked panels follow the x axis that the first one matches.
        const leading = (layout.xaxis.matches ?? "x").replace("x", "xaxis");
        if (x_range)
            await Plotly.relayout(plot, {"xaxis.range": x_range, [`${leading}.range`]: x_range});
        if (y_ticks) await Plotly.relayout(plot, {"yaxis.dtick": y_ticks});
    }
}"""


def karstwatch(*arguments: str | Path) -> None:
    subprocess.run([sys.executable, "-m", "karstwatch", *arguments], check=True)


def draw(page: Page, name: str, plots: list[Plot]) -> None:
    page.evaluate(REDRAW, [[vars(plot) for plot in plots], WIDTH_PX])
    frame = page.locator("#figure")
    if "Simulated data" not in (frame.text_content() or ""):
        sys.exit(f"The {name} figure does not say that its data is simulated. Use the demo.")
    image = Image.open(io.BytesIO(frame.screenshot())).convert("RGB")
    # A palette keeps the file small.
    image = image.quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=1)
    image.save(IMAGES / f"{name}.png", optimize=True)


def main() -> None:
    if not (chromium := shutil.which("chromium") or shutil.which("google-chrome")):
        sys.exit("Found neither chromium nor google-chrome. Install one.")
    IMAGES.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        demo = Path(sys.argv[1]) if sys.argv[1:] else Path(folder, "demo")
        report = Path(folder, "report.html")
        karstwatch("demo", demo, "--no-ui")
        karstwatch("report", "demo", "--config", demo, "--output", report)
        browser = playwright.chromium.launch(executable_path=chromium, args=["--disable-lcd-text"])
        page = browser.new_page()
        page.goto(report.as_uri(), timeout=120_000)
        for name, plots in FIGURES.items():
            draw(page, name, plots)


if __name__ == "__main__":
    main()
