"""The moves of a sweep. Each proposes, or draws, one part of a chain's state."""
