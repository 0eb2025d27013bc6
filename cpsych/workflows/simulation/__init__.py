"""The paper's three experiments: agents play a task many times, and their play is summed up in tables."""
