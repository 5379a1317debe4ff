"""What is to be fitted: the data and the settings, already checked."""
