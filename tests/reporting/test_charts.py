import matplotlib
import pytest
from PIL import Image

from cpsych.reporting.figures.charts import Chart, save_chart
from cpsych.reporting.figures.style import panel_grid, series_style, styled

NOT_MATHTEXT = r"$\frac{$ 患者"


@styled()
def chart_with_users_text():
    figure, (panel,) = panel_grid(1)
    panel.bar([NOT_MATHTEXT, "b"], [1, 2])
    panel.set_title(NOT_MATHTEXT)
    return Chart("bars", "Bars", "Two bars.", figure)


@pytest.mark.filterwarnings("error")
def test_users_text_is_drawn_as_it_is(tmp_path):
    png, svg = save_chart(chart_with_users_text(), tmp_path)
    assert png == tmp_path / "figures" / "bars.png"
    with Image.open(png) as image:
        assert image.format == "PNG"
    assert NOT_MATHTEXT in svg.read_text(encoding="utf-8")
    assert matplotlib.rcParams["text.parse_math"]


def test_the_same_figure_gives_the_same_file():
    assert chart_with_users_text().render("svg") == chart_with_users_text().render("svg")


def test_a_grid_has_no_empty_panels():
    figure, panels = panel_grid(7)
    assert figure.axes == panels
    assert len(panels) == 7


def test_series_differ_in_colour_or_marker():
    assert len({tuple(series_style(index).values()) for index in range(42)}) == 42
