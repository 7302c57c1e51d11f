"""The Earth's figure, the Sun's position, and time scales."""
