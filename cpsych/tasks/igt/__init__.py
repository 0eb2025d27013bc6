"""The Iowa Gambling Task: four decks of cards, each with a win and now and then a loss."""
