"""What every other package uses: types, limits, warnings, progress and private names."""
