"""How labs and programs write the Iowa Gambling Task, and what is checked of it."""
