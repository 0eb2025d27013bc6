"""How a person's parameters go together, and who was careless."""

import numpy as np

from cpsych.inference.population.careless import LIKELY, P_CARELESS
from cpsych.inference.result import Fit
from cpsych.reporting.figures.charts import Chart
from cpsych.reporting.figures.panels import captioned
from cpsych.reporting.figures.style import GREY, INK, series_style, styled
from cpsych.reporting.fit_figures import behaviour, layout

_MOST_WITH_INTERVALS = 8
_DARK = 0.6
_TICKS = (-1, -0.5, 0, 0.5, 1)


@styled()
def correlations(fit: Fit) -> Chart:
    assert fit.correlations is not None
    names, n = fit.model.names, len(fit.model.names) - 1
    figure, (panel,) = layout.grid(1, row_height=min(1.2 + 0.55 * n, 6.5), columns=1)
    means = np.full((n, n), np.nan)
    for row in fit.correlations.itertuples():
        x, y, is_clear = names.index(row.parameter), names.index(row.other) - 1, row.hdi_low * row.hdi_high > 0
        means[y, x] = row.mean
        text = f"{row.mean:z.2f}" + f"\n{row.hdi_low:z.2f} to {row.hdi_high:z.2f}" * (n < _MOST_WITH_INTERVALS)
        colour, weight = "white" if abs(row.mean) > _DARK else INK, "bold" if is_clear else "normal"
        panel.text(x, y, text.replace("-", "−"), color=colour, weight=weight, size=8, ha="center", va="center")
    figure.colorbar(
        panel.imshow(means, cmap="RdBu_r", vmin=-1, vmax=1, aspect="auto"), label="Correlation", ticks=_TICKS
    )
    panel.set_xticks(range(n), names[:-1], rotation=90 * (n >= _MOST_WITH_INTERVALS))
    panel.set_yticks(range(n), names[1:])
    panel.tick_params(length=0)
    panel.spines[:].set_visible(False)
    caption = "Posterior means of the correlations, on the latent scale. In bold, the 95% interval excludes 0."
    return captioned("correlations", f"How the parameters of {fit.model.name} go together", caption, figure)


@styled()
def carelessness(fit: Fit) -> Chart:
    figure, (panel,) = layout.grid(1, row_height=2.6, columns=1)
    membership, performance = layout.groups(fit), np.asarray(behaviour.performance(fit.data))
    for index in range(len(membership.categories)):
        rows = membership.codes == index
        p_careless = fit.data.people[P_CARELESS][rows]
        panel.plot(performance[rows], p_careless, linestyle="", markersize=4, alpha=0.6, **series_style(index))
    panel.axhline(LIKELY, color=GREY, linestyle="--", linewidth=0.8)
    label = behaviour.measures_of(fit.data).performance.label
    panel.set(xlabel=f"{label}, share of trials", ylabel="P(careless)", ylim=(-0.04, 1.04))
    layout.add_group_legend(figure, list(membership.categories))
    caption = (
        "One point a visit. Careless means that random or one-key responding explains the choices better than the "
        "model does, which above the dashed line is the likelier. Somebody who tried but did not learn can look the "
        "same."
    )
    return captioned("careless", "Who responded without regard to outcomes", caption, figure)
