"""Tables of rain gauges, as loggers, services and spreadsheets write them: use `read_gauges`.

`layouts` brings any table to a row per reading, whose cells `positions`, `periods` and `amounts`
then read.
"""

from polrad.io.tables.gauges.columns import GaugeFormat
from polrad.io.tables.gauges.read import NoGauges, read_gauges

__all__ = ["GaugeFormat", "NoGauges", "read_gauges"]
