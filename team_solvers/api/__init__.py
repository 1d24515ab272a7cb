"""The public functions and classes, and what their calls share."""
