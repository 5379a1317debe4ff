"""Outliers, level shifts and episodes in the training rows.

Arrays are by series and row, with NaN for gaps. `search.find_events` is the way in.
"""
