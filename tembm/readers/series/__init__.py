"""The times of a series, and the conventions of those who publish series.

- `providers`: each provider's missing values, time zone and units.
- `find_times`: which columns hold the time, and how it is counted.
- `parse_dates`: dates and times of day as people write them.
- `localise`: time zones, and the hours around clock changes.
"""
