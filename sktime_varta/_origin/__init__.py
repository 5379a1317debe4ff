"""Where a forecast starts: a model that follows a growing record."""
