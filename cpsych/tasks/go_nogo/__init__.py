"""Responding to a cue or not: Pavlovian go/no-go, and the play-or-pass Iowa Gambling Task."""
