"""Between pandas and plain arrays: time indexes, checks of input, and the kept history."""
