"""GTFS feeds, in and out."""

from metrolab.io.gtfs.archive import Feed
from metrolab.io.gtfs.reader import read_gtfs

__all__ = ["Feed", "read_gtfs"]
