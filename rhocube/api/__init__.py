"""The public functions, in folders by subject. Each goes through `evaluation`."""
