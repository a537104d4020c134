"""Arrays, channels, receivers and closed-form capacity."""
