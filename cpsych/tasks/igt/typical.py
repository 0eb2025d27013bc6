"""Where simulated people come from when the user has no fit of their own."""

TYPICAL = {
    "split-ql": {
        "lambda_pos": (0.58, 0.14),
        "w_pos": (-0.51, 1.01),
        "lambda_neg": (-0.11, 0.76),
        "w_neg": (-0.37, 0.9),
    },
    "split-ql-egreedy": {
        "lambda_pos": (0.64, 0.56),
        "lambda_neg": (-0.68, 1.4),
        "w_neg": (1.63, 2.05),
        "epsilon": (0.32, 0.71),
    },
    "ql": {"w": (-1.44, 1.64)},
    "split-ql-plus": {
        "lambda_pos": (0.15, 1.12),
        "w_pos": (-0.36, 1.01),
        "lambda_neg": (0.35, 0.83),
        "w_neg": (-0.13, 0.99),
        "rho": (-2.23, 2.06),
        "eta": (-0.68, 1.24),
        "phi": (0.2, 3.09),
    },
    "split-ql-habit": {
        "lambda_pos": (0.79, 0.29),
        "w_pos": (1.58, 0.17),
        "lambda_neg": (1.0, 0.77),
        "w_neg": (-0.01, 0.73),
        "caution": (0.95, 0.73),
        "habit": (2.21, 1.38),
        "route": (1.56, 0.57),
        "stay": (0.84, 0.65),
        "settling": (1.0, 1.72),
    },
    "pvl-delta": {"A": (-0.56, 1.64), "alpha": (-1.22, 1.06), "cons": (-0.71, 0.48), "loss_aversion": (-2.3, 1.58)},
    "pvl-decay": {"A": (0.32, 1.03), "alpha": (-2.78, 1.63), "cons": (-1.33, 0.46), "loss_aversion": (-2.09, 2.15)},
    "vpp": {
        "A": (-1.1, 1.43),
        "alpha": (-1.28, 1.03),
        "cons": (-0.44, 0.17),
        "loss_aversion": (-2.91, 2.02),
        "epP": (0.2, 0.37),
        "epN": (-0.14, 0.45),
        "K": (-0.47, 0.92),
        "w": (-0.43, 0.4),
    },
    "orl": {
        "Arew": (-0.65, 1.2),
        "Apun": (-1.46, 0.42),
        "K": (-1.18, 1.05),
        "betaF": (2.17, 1.44),
        "betaP": (0.5, 6.24),
    },
    "vse": {
        "theta": (-0.99, 1.35),
        "delta": (0.27, 0.98),
        "alpha": (-0.46, 2.0),
        "phi": (0.06, 0.37),
        "cons": (-1.2, 0.33),
    },
    "ev": {"w": (-0.55, 0.48), "A": (-1.45, 1.14), "cons": (0.22, 0.24)},
    "wsls": {"p_stay": (0.07, 0.83), "p_shift": (0.8, 0.82)},
}
"""Each parameter's mu and sigma on the latent scale, rounded from ``fitting/results/compare_population.csv``.

Those of ``split-ql-habit`` are from ``habit_population.csv`` beside it.
"""
