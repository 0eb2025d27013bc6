"""Split Q-Learning agents, their presets and the baselines."""
