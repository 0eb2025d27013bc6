"""Where simulated people come from when the user has no fit of their own."""

TYPICAL = {
    "split-ql": {
        "lambda_pos": (0.58, 0.14),
        "w_pos": (-0.51, 1.01),
        "lambda_neg": (-0.12, 0.77),
        "w_neg": (-0.36, 0.9),
    },
    "split-ql-egreedy": {
        "lambda_pos": (0.64, 0.57),
        "lambda_neg": (-0.71, 1.4),
        "w_neg": (1.65, 2.0),
        "epsilon": (0.33, 0.71),
    },
    "ql": {"w": (-1.44, 1.63)},
    "split-ql-plus": {
        "lambda_pos": (0.15, 1.12),
        "w_pos": (-0.35, 1.01),
        "lambda_neg": (0.35, 0.82),
        "w_neg": (-0.13, 0.99),
        "rho": (-2.24, 2.07),
        "eta": (-0.68, 1.24),
        "phi": (0.2, 3.08),
    },
    "pvl-delta": {"A": (-0.56, 1.64), "alpha": (-1.22, 1.07), "cons": (-0.72, 0.48), "loss_aversion": (-2.31, 1.58)},
    "pvl-decay": {"A": (0.32, 1.04), "alpha": (-2.8, 1.65), "cons": (-1.33, 0.46), "loss_aversion": (-2.09, 2.15)},
    "vpp": {
        "A": (-1.1, 1.43),
        "alpha": (-1.28, 1.03),
        "cons": (-0.43, 0.17),
        "loss_aversion": (-2.89, 2.0),
        "epP": (0.19, 0.36),
        "epN": (-0.14, 0.43),
        "K": (-0.47, 0.92),
        "w": (-0.46, 0.41),
    },
    "orl": {
        "Arew": (-0.65, 1.2),
        "Apun": (-1.46, 0.42),
        "K": (-1.19, 1.05),
        "betaF": (2.18, 1.43),
        "betaP": (0.49, 6.26),
    },
    "vse": {
        "theta": (-0.99, 1.35),
        "delta": (0.27, 0.99),
        "alpha": (-0.46, 1.99),
        "phi": (0.06, 0.37),
        "cons": (-1.2, 0.33),
    },
    "ev": {"w": (-0.54, 0.48), "A": (-1.45, 1.14), "cons": (0.22, 0.24)},
    "wsls": {"p_stay": (0.07, 0.83), "p_shift": (0.8, 0.83)},
}
"""Each parameter's mu and sigma on the latent scale, rounded from ``fitting/results/compare_population.csv``."""
