"""A panel of many items, which is fitted, updated and forecast in array operations.

Items on one timeline form a group. They share what a pilot sample of them has in common, and a
few factors that move them at the same dates. A group is cut into blocks of items of like length.
A block aligns its items at their ends, so a model sees it as one wide table of unrelated series.
"""
