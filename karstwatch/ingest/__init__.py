"""From the bytes of a file to channels with units and times. No database, disk or clock.

A format (`formats/`) cuts the file into tables of text. `reader` parses their stamps and numbers in
the file's own units and clock, and `measurements` turns those into stored units and times.
"""
