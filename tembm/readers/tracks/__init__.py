"""From a table to tracks: which column is which, and checked frames and positions."""
