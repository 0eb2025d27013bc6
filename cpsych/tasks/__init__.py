"""A folder a task. Other layers ask the task that `registry` gives them, and name none."""
