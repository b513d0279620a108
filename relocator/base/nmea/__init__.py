"""NMEA 0183, read the same way from a file and from a socket."""

from relocator.base.nmea.reader import Fault, NmeaReader, Reading

__all__ = ["Fault", "NmeaReader", "Reading"]
