"""Readers of cycler logs and drive cycles.

Cellwright has its own reader because existing libraries did not read all of seven real exports as
they came. batterydf read six, ionworksdata four and pyprobe-data three.
"""
