"""The built-in families, in folders by kind. `methods` has what they all share."""
