"""The λ⁺, w⁺, λ⁻ and w⁻ of the presets in Lin et al. (2020). Those named after disorders diagnose nobody."""

PRESET_TRAITS: dict[str, tuple[float, float, float, float]] = {
    "SQL": (1, 1, 1, 1),
    "PQL": (1, 1, 0, 0),
    "NQL": (0, 0, 1, 1),
    "ADD": (1, 1, 0.5, 1),
    "ADHD": (0.2, 1, 0.2, 1),
    "AD": (0.1, 1, 0.1, 1),
    "CP": (0.5, 0.5, 1, 1),
    "bvFTD": (0.5, 100, 0.5, 1),
    "PD": (0.5, 1, 0.5, 100),
    "M": (0.5, 1, 0.5, 1),
}
