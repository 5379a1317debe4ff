"""The sktime faces: horizons, frames, tags and panels. No mathematics."""
