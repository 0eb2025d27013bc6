"""The models that are made for the Iowa Gambling Task."""
