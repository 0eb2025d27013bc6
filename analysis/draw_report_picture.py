"""Draw ``docs/images/report.png``, the top of a fit's report, with headless Chromium.

cpsych demo --out results/demo
python -m analysis.draw_report_picture results/demo
"""

import argparse
import shutil
from pathlib import Path

from playwright.sync_api import sync_playwright

PICTURE = Path(__file__).parents[1] / "docs" / "images" / "report.png"
WIDTH, HEIGHT = 1288, 1745


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path, help="a folder of results, with its report.html")
    parser.add_argument("--out", type=Path, default=PICTURE, help="the picture to write")
    arguments = parser.parse_args()
    report = arguments.folder.resolve() / "report.html"
    if not report.is_file():
        parser.error(f"{report} does not exist. Write it with `cpsych report {arguments.folder}`.")
    if (chromium := shutil.which("chromium")) is None:
        parser.error("There is no chromium on the PATH. Install it.")

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=["--disable-gpu"])
        page = browser.new_page(viewport={"width": WIDTH, "height": HEIGHT})
        page.goto(report.as_uri())
        page.screenshot(path=arguments.out)
    print(f"The picture is in {arguments.out}.")


if __name__ == "__main__":
    main()
